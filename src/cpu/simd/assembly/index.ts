export * from './dense';
export * from './groups';
export * from './structured';
export * from './sweep';
export * from './variation';
