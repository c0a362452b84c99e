// Before TypeScript 6, the DOM library has no WebGPU.
/// <reference types="@webgpu/types" />
export * from '../dist/types/bench/index.js';
