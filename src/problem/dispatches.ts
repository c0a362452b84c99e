/** The dispatches that a sweep takes on a hardware GPU, without loading its kernels. A test holds this to their count. */
import { isFiltered, turnsOf } from './filtering.js';
import {
  inSweepOrder,
  isSparseBlocks,
  isVariation,
  softOf,
  targetOf,
  termsOf,
  type ConvexSet,
  type Cost,
  type Model,
  type Operator,
  type Term,
} from './model.js';
import { legsOf, paddedLength } from './spectral.js';

/** Passes that a warm search for a threshold, and one for a p-norm's multiplier, take. */
export const SEARCH_PASSES = { threshold: 4, power: 7 };
/** One workgroup searches a block of up to this size. In a larger one, each pass is a dispatch. */
export const LARGEST_WHOLE_BLOCK = 4096;
/** The products and the scaling that give a matrix's sign. */
const POLAR = 44;
/** A dense matrix is sliced, and its slices added up, from about these many rows or columns. */
const SLICED = { rows: 16, cols: 4096 };

function ofTransform(length: number): number {
  const legs = legsOf(paddedLength(length)).length;
  return paddedLength(length) > length ? 2 * legs - 1 : legs;
}

/** Of A x and Aᵀ y together. */
function ofProducts(operator: Operator): number {
  switch (operator.kind) {
    case 'identity':
      return 0;
    case 'compose':
      return operator.stages.reduce((count, stage) => count + ofProducts(stage), 0);
    case 'join':
      // The parts' outputs are gathered before the step, and each part of a stack copies its own duals.
      return operator.parts.reduce((count, part) => count + (ofProducts(part) || 2) + Number(!operator.isSum), 1);
    case 'dense':
      return 2 + Number(operator.rows > SLICED.rows) + Number(operator.cols > SLICED.cols);
    case 'convolution':
      return isFiltered(operator)
        ? 4 *
            turnsOf(operator)
              .filter((turn) => turn > 1)
              .flatMap(legsOf).length
        : 2;
    case 'coneBeam':
      return 4;
    case 'wavelet':
      return 4 + 4 * operator.passes.length;
    case 'fourier':
      return 2 * ofTransform(operator.length);
    case 'dct': {
      const lengths = Array.from(operator.cuts.subarray(1), (cut, k) => cut - operator.cuts[k]);
      return lengths.reduce((count, length, k) => count + (length === lengths[k - 1] ? 0 : 2 * ofTransform(length)), 0);
    }
    default:
      return 2;
  }
}

function ofTarget(target: ConvexSet | Cost): number {
  if (target.kind === 'psd') return POLAR + 3;
  if (target.kind === 'nuclear') return 2 * POLAR + 7;
  if (target.kind === 'nuclearBall') return 3 * POLAR + 10;
  if (target.blockSize <= LARGEST_WHOLE_BLOCK) return 1;
  if (target.kind === 'simplex' || target.kind === 'groupBall') return SEARCH_PASSES.threshold + 1;
  if (target.kind !== 'norm' || target.p === 2) return 2;
  return SEARCH_PASSES[target.p === 1 || target.p === Infinity ? 'threshold' : 'power'] + 1;
}

function ofTerm(term: Term): number {
  const [{ operator }, target] = [term, targetOf(term)];
  if (isSparseBlocks(term)) return 1;
  if (isVariation(term)) return target.kind === 'group' ? 2 : 2 + ofTarget({ ...target, blockSize: operator.cols });
  // An entry-wise step is a part of Radon's product.
  return (
    ofProducts(operator) + (operator.kind === 'radon' && target.blockSize === 1 && !softOf(term) ? 0 : ofTarget(target))
  );
}

/** Radon's product leaves a share of the restart test for about this many readings, and more shares than `MOST_SHARES` are folded first. */
const READINGS_A_SHARE = 12;
/** One workgroup adds up this many shares in less time than a dispatch takes. */
export const MOST_SHARES = 4096;

/** A sweep opens by setting the momentum and moving x on, which total variation does by itself. */
export function sweepDispatches(model: Model): number {
  const terms = inSweepOrder(model, termsOf(model));
  const sharesOf = (term: Term): number =>
    term.operator.kind === 'radon'
      ? term.operator.rows / Math.min(READINGS_A_SHARE, term.operator.detectors)
      : Math.min(term.operator.rows / 256, 1024);
  const isFolded = terms.reduce((shares, term) => shares + sharesOf(term), 0) > MOST_SHARES;
  return terms.reduce(
    (count, term) => count + ofTerm(term),
    2 + Number(isFolded) - Number(terms.length > 0 && isVariation(terms[0])),
  );
}
