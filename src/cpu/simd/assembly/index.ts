// Each file is the twin of the file of the same name under src/cpu, which defines its loops.
export * from './operators/convolution';
export * from './operators/dense';
export * from './operators/diagonal';
export * from './operators/gradient';
export * from './operators/radon';
export * from './operators/select';
export * from './operators/sparse';
export * from './sets/box';
export * from './sets/group-ball';
export * from './sets/threshold';
export * from './step';
export * from './vectors';
