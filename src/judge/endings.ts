/** When a solve ends, and with what status. Single solves, batches, warm starts and `verify` all read this table. */
import type { Evidence, Status } from '../solver/report.js';

/**
 * What the residual says of an x, whether the sweeps or the finisher found it; see trend.ts.
 *
 *     converged    it is within the tolerance, x has stopped travelling, and the arithmetic resolves that
 *     negligible   x − point is lost in rounding
 *     stuck        rounding keeps it from the tolerance
 *     moving       none of these
 */
export type Claim = 'converged' | 'negligible' | 'stuck' | 'moving';

/**
 * What f64 finds on looking closer; see examiner.ts and infeasibility.ts.
 *
 *     proven         a factorisation of this very problem bounds the error by ERROR_ALLOWANCE tolerances
 *     unchallenged   nothing speaks against x, and no proof was affordable
 *     doubted        a test refuted x, the finisher failed, or the residual has levelled off
 *     conflict       it is proven that the constraints have no common point
 */
export type Finding = 'proven' | 'unchallenged' | 'doubted' | 'conflict';

/** An answer passes with an error of up to this many tolerances. */
export const ERROR_ALLOWANCE = 30;

// prettier-ignore
const ENDINGS: [Claim | 'any', Finding | 'any', Status, Evidence['basis']][] = [
  ['any',        'conflict',     'infeasible',      'residual'],
  ['converged',  'proven',       'solved',          'factorisation'],
  ['converged',  'unchallenged', 'solved',          'residual'],
  ['negligible', 'unchallenged', 'solved',          'residual'],
  ['negligible', 'doubted',      'precision-limit', 'residual'],
  ['stuck',      'proven',       'precision-limit', 'factorisation'],
  ['stuck',      'any',          'precision-limit', 'residual'],
];

/** The first row that fits. Where none does, the sweeps go on. */
export function endingFor(claim: Claim, finding: Finding): { status: Status; basis: Evidence['basis'] } | undefined {
  const row = ENDINGS.find(([said, found]) => [claim, 'any'].includes(said) && [finding, 'any'].includes(found));
  return row && { status: row[2], basis: row[3] };
}
