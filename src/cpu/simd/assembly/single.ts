// The loops that serve both precisions. This is the whole f32 module; src/cpu/simd/single.ts lists what it can run.
export * from './costs/entrywise';
export * from './costs/group';
export * from './costs/parametric';
export * from './holding/blocks';
export * from './holding/entries';
export * from './holding/pyramid';
export * from './operators/block-dct';
export * from './operators/convolution';
export * from './operators/dense';
export { diagonalProduct } from './operators/diagonal';
export * from './operators/filtering';
export * from './operators/gradient';
export * from './operators/radon';
export * from './operators/view';
export * from './sets/box';
export * from './sparse-blocks';
export { commit, residualSums, shift } from './step';
export * from './vectors';
