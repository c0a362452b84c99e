// In Node, a program that imports only the modelling layer must find WebGPU too.
import './node.js';

export * from './model/index.js';
