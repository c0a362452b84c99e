/** How far a small residual can mislead on a problem, and what it is worth to find out. Prices are in nanoseconds. */
import { curvatureOf } from '../../problem/costs.js';
import { isHard, leavesOf, termsOf, type Model, type ModelConstraint, type Operator } from '../../problem/model.js';
import { isPolyhedral } from '../../problem/sets.js';
import { picksEntries } from '../../problem/view.js';
import { rowEntries } from '../../problem/work.js';
import { ERROR_ALLOWANCE } from '../truth/endings.js';
import { isLinear, isSmooth, sweepPrice } from './prices.js';

/** Rows at an angle of 1e-7, the least that the finisher is tested on, hide an error of up to this many residuals. */
export const WORST_AMPLIFICATION = 3e7;

/** What a test may take: on any problem; where curved sets lie behind doubtful rows; where it is a proof behind them. */
const BUDGETS = { plain: 6e5, curved: 1.4e6, flat: 3e8 };
/** Sparse rows may also take this many sweeps' worth, so that long banded problems are tested at every size. */
const SPARSE = { rowEntries: 32, sweeps: 400 };
/** With up to this many unknowns, the finisher's time grows only with the rows, so a fit is always worth it. */
const FEW_UNKNOWNS = 256;

export interface Doubt {
  /** The most that the error can be, in residuals. */
  amplification: number;
  /** Whether the constraints' own rows can be nearly dependent. */
  inRows: boolean;
  /** What a test is worth. */
  budget: number;
}

const joinsPixels = (operator: Operator): boolean =>
  operator.kind === 'gradient' && operator.axes.every(({ length }) => length * length <= 64 * operator.cols);

/** Rows that pick entries, or join neighbours in a picture, cannot be nearly dependent. Nor can sums of those, as in ∇u − v. */
function isBenign(operator: Operator): boolean {
  if (operator.kind === 'compose')
    return operator.stages.every(isBenign) && operator.stages.filter((stage) => !picksEntries(stage)).length < 2;
  if (operator.kind === 'join') return operator.parts.every(isBenign) && leavesOf(operator).some(joinsPixels);
  return picksEntries(operator) || joinsPixels(operator) || ['dct', 'blockDct', 'wavelet'].includes(operator.kind);
}

/** A picture with no matrix in sight, whose factors fill in badly while its sweeps do well. */
export function isOnPictures(model: Model): boolean {
  const leaves = termsOf(model).flatMap(({ operator }) => leavesOf(operator));
  const isPicture = (leaf: Operator): boolean => leaf.kind === 'gradient' && leaf.axes.length > 1 && joinsPixels(leaf);
  return leaves.some(isPicture) && !leaves.some(({ kind }) => kind === 'dense' || kind === 'sparse');
}

const isDoubtful = ({ operator, set }: ModelConstraint): boolean =>
  set.kind === 'halfspace' || (!isBenign(operator) && !(isSmooth(set) && set.blockSize === set.size));

export function doubtAbout(model: Model, gammas: readonly number[]): Doubt {
  const { costScale, free, point } = model;
  const constraints = model.constraints.filter(isHard);
  const rows = constraints.filter(isDoubtful);
  // Under a smooth cost the duality gap is at most ½ curvature ‖r‖², which bounds the error where every entry has a weight.
  const ofCosts = termsOf(model).map((term, i) =>
    isHard(term) || isBenign(term.operator)
      ? 1
      : free
        ? Infinity
        : Math.sqrt(costScale * curvatureOf(term) * gammas[i]),
  );
  const amplification = Math.min(
    ofCosts.reduce((a, b) => Math.max(a, b), rows.length > 0 ? Infinity : 1),
    WORST_AMPLIFICATION,
  );
  const inRows = rows.length > 0;
  if (amplification <= ERROR_ALLOWANCE)
    return { amplification, inRows, budget: free ? BUDGETS.flat / 10 : BUDGETS.plain };
  if (free && point.length <= FEW_UNKNOWNS) return { amplification, inRows, budget: Infinity };
  const isFlat =
    !inRows ||
    constraints.every(({ set }) => isPolyhedral(set) || set.kind === 'custom') ||
    rows.some(({ set }) => isLinear(set));
  const isSparse = (inRows ? rows : termsOf(model)).every(({ operator }) => rowEntries(operator) <= SPARSE.rowEntries);
  return {
    amplification,
    inRows,
    budget: (isFlat ? BUDGETS.flat : BUDGETS.curved) + (isSparse ? SPARSE.sweeps * sweepPrice(model) : 0),
  };
}
