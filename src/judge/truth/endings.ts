/** When a solve ends, and with what status. Single solves, batches, warm starts and `verify` all read this table. */
import type { Evidence, Status } from '../../solver/report.js';

/**
 * What the solver says of an x, whether the sweeps or the finisher found it. A claim only asks for a test.
 *
 *     converged    its residual is within the tolerance, and x has stopped travelling
 *     stuck        rounding keeps it from going further
 *     moving       neither
 */
export type Claim = 'converged' | 'stuck' | 'moving';

/**
 * What f64 finds. The first two need x to have passed optimality.ts, wherever f64 can see it.
 *
 *     proven         a factorisation also bounds the error by ERROR_ALLOWANCE tolerances
 *     unchallenged   no factorisation speaks against x
 *     doubted        x failed a test, or one is still to come
 *     conflict       the constraints have no common point; see rays.ts
 *     ray            the cost falls without end; see rays.ts
 */
export type Finding = 'proven' | 'unchallenged' | 'doubted' | 'conflict' | 'ray';

/** An answer passes with an error of up to this many tolerances. */
export const ERROR_ALLOWANCE = 30;

// prettier-ignore
const ENDINGS: [Claim | 'any', Finding | 'any', Status, Evidence['basis']][] = [
  ['any',       'conflict',     'infeasible',      'residual'],
  ['any',       'ray',          'unbounded',       'residual'],
  ['converged', 'proven',       'solved',          'factorisation'],
  ['converged', 'unchallenged', 'solved',          'residual'],
  ['stuck',     'proven',       'precision-limit', 'factorisation'],
  ['stuck',     'any',          'precision-limit', 'residual'],
];

/** The first row that fits. Where none does, the sweeps go on. */
export function endingFor(claim: Claim, finding: Finding): { status: Status; basis: Evidence['basis'] } | undefined {
  const row = ENDINGS.find(([said, found]) => [claim, 'any'].includes(said) && [finding, 'any'].includes(found));
  return row && { status: row[2], basis: row[3] };
}
