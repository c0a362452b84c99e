import { ProblemError } from '../base/errors.js';

export const LIMITS = {
  /** Entries of x, or of one operator's output. */
  vectorLength: 2 ** 27,
  /** Entries of a dense matrix, or stored entries of a sparse one. */
  matrixEntries: 2 ** 29,
  /** Of a psd block, and the shorter side of a matrix under a nuclear norm. */
  psdOrder: 2000,
  /** Beyond this, the coefficients of a difference swamp f64. */
  differenceOrder: 32,
  gradientAxes: 4,
  nesting: 16,
  /** Keeps every square that the solver forms inside f64's range. */
  magnitude: 1e50,
} as const;

export function checkSize(count: number, limit: number, field: string): void {
  if (!(count <= limit)) throw new ProblemError(field, `${count} entries are more than the limit of ${limit}`);
}
