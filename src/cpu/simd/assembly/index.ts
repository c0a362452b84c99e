// Each file is the twin of the file of the same name under src/cpu, which defines its loops.
export * from './operators/difference';
export * from './operators/spectral';
export * from './operators/sum';
export * from './operators/wavelet';
export * from './sets/eigen';
export * from './operators/dense';
export * from './operators/select';
export * from './operators/sparse';
export * from './sets/group-ball';
export * from './sets/simplex';
export * from './sets/singular';
export * from './sets/threshold';
export * from './operators/batch';
export * from './single';
