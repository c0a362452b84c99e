/**
 * The finisher: factorisations in f64 that test an answer of the sweeps, or find it where the sweeps cannot.
 * The solver loads this folder only when it is about to use it, and screen.ts on its own.
 */
export { finish } from './finish.js';
export { tidied } from './tidy.js';
export { amplificationOf } from './independence.js';
