/** γ ≥ λmax(AᵀA): in closed form where there is one, else by Lanczos with a margin. */
import { termsOf, type Model, type Operator, type Term } from '../problem/model.js';
import { parallelBound } from '../problem/radon.js';
import { operatorScale } from '../problem/scaling.js';
import { isWindow, repeatsOf, viewSquares } from '../problem/view.js';
import { maxAbs, noiseVector } from '../base/vectors.js';
import type { Backend, LanczosRequest, Tridiagonal } from './backend.js';
import type { Clock } from '../base/clock.js';
import type { Method } from './options.js';
import { leastTopEigenvalue, soundSteps, topEigenvalueBound } from './ritz.js';

/** `cyclic` follows the paper, whose γ is λmax itself; `accelerated` only needs a bound, and quickly. */
const LANCZOS: Record<Method, { steps: number; margin: number }> = {
  cyclic: { steps: 80, margin: 0 },
  accelerated: { steps: 16, margin: 0.02 },
};

function convolutionBound({ kernel, kernelShape, shape, boundary }: Operator<'convolution'>): number | undefined {
  if (kernel.some((value) => value < 0)) return undefined;
  const even = (length: number, axis: number): boolean => {
    const stride = kernelShape.slice(axis + 1).reduce((a, b) => a * b, 1);
    const mirror = (at: number): number => at + (length - 1 - 2 * (Math.floor(at / stride) % length)) * stride;
    return length % 2 === 1 && kernel.every((value, at) => value === kernel[mirror(at)]);
  };
  // Rows and columns then sum to at most Σk, and a constant image attains it, or nearly.
  const tight =
    boundary === 'periodic' ||
    kernelShape.every((length, axis) => (boundary === 'zero' ? shape[axis] >= 16 * (length - 1) : even(length, axis)));
  return tight ? kernel.reduce((sum, value) => sum + value, 0) ** 2 : undefined;
}

/** The square of the operator's singular values, where all that are not 0 are alike. */
function flatSpectrum(operator: Operator): number | undefined {
  if (operator.kind === 'sum') return operator.length;
  if (operator.kind === 'view')
    return operator.values.length > 1 ? undefined : repeatsOf(operator) * operator.values[0] ** 2;
  if (operator.kind !== 'compose') {
    return ['identity', 'select', 'dct', 'blockDct', 'fourier', 'wavelet'].includes(operator.kind) ? 1 : undefined;
  }
  const factors = operator.stages.map(flatSpectrum);
  return factors.every((factor) => factor !== undefined) ? factors.reduce((a, b) => a * b, 1) : undefined;
}

function closedForm(operator: Operator): number | undefined {
  switch (operator.kind) {
    case 'difference':
      return operator.length >= 16 * operator.taps.length ? 4 ** (operator.taps.length - 1) : undefined;
    case 'diagonal':
      return maxAbs(operator.values) ** 2;
    case 'gradient':
      return operator.axes.reduce(
        (sum, { length }) => sum + 4 * Math.sin((Math.PI * (length - 1)) / (2 * length)) ** 2,
        0,
      );
    case 'convolution':
      return convolutionBound(operator);
    case 'compose': {
      const [first, second, third] = operator.stages;
      if (isWindow(first) && !third) return closedForm(second);
      // Blurs share their top singular vector; for other stages a product of bounds is loose.
      const bounds = operator.stages.map((stage) =>
        stage.kind === 'convolution' ? convolutionBound(stage) : undefined,
      );
      return bounds.every((bound) => bound !== undefined) ? bounds.reduce((a, b) => a * b, 1) : undefined;
    }
    default:
      return undefined;
  }
}

/** A proven bound that may be far too high, or Infinity. */
function ceilingOf(operator: Operator): number {
  if (operator.kind === 'compose') return operator.stages.reduce((bound, stage) => bound * ceilingOf(stage), 1);
  const known = flatSpectrum(operator) ?? closedForm(operator);
  if (known !== undefined || operator.kind !== 'view') return known ?? Infinity;
  return maxAbs(viewSquares(operator, new Float64Array(operator.rows).fill(1), true));
}

/** A ceiling serves as γ once Lanczos has come within this share of it. */
const NEAR_CEILING = 0.9;

const dimensionOf = ({ rows, cols }: Operator): number => Math.min(rows + 1, cols);

/** Weights never raise a row of a diagonal above the largest, so its closed form holds with them too. */
function knownGamma(operator: Operator, hasBlocksOfViews: boolean): number | undefined {
  // For a few views the bound is nearly tight, and Lanczos on every block would cost several sweeps.
  if (operator.kind === 'radon' && hasBlocksOfViews && operator.spacing === 1 && operator.divergence === 0)
    return parallelBound(operator);
  return flatSpectrum(operator) ?? closedForm(operator);
}

/** A Radon transform's top singular vector is positive and smooth, so a constant start needs few steps. */
const startsEven = (operator: Operator, method: Method): boolean =>
  method === 'accelerated' && (operator.kind === 'radon' || operator.kind === 'coneBeam');
/** Each of those costs a sweep, so they end once the bound is within this share of what was reached. */
const CLOSE_BOUND = 0.9;
const lanczosSteps = (operator: Operator, method: Method): number =>
  startsEven(operator, method) ? 4 : LANCZOS[method].steps;

interface Search extends LanczosRequest {
  /** The ceiling, where the run has come near it. */
  reached(run: Tridiagonal): number | undefined;
  /** The steps that were needed. A GPU takes them all at once, and must still find the same γ. */
  needed(run: Tridiagonal): Tridiagonal;
}

function searchFor(
  { operator, weights }: Term,
  term: number,
  method: Method,
  epsilon: number,
  ones: (length: number) => Float64Array,
): Search {
  const ceiling = method === 'accelerated' && !weights ? ceilingOf(operator) * (1 + 8 * epsilon) : Infinity;
  const reached: Search['reached'] = (run) =>
    ceiling < Infinity && leastTopEigenvalue(run, epsilon) >= NEAR_CEILING * ceiling ? ceiling : undefined;
  const isClose = (run: Tridiagonal): boolean =>
    startsEven(operator, method) &&
    run.diagonal.length > 1 &&
    leastTopEigenvalue(run, epsilon) >= CLOSE_BOUND * topEigenvalueBound(run, epsilon);
  return {
    reached,
    needed(run) {
      const starts = run.diagonal.map((_, k) => ({
        diagonal: run.diagonal.slice(0, k + 1),
        offDiagonal: run.offDiagonal.slice(0, k + 1),
      }));
      return starts.find(isClose) ?? run;
    },
    isEnough: (run) => (reached(run) ?? soundSteps(run, epsilon)) !== undefined || isClose(run),
    term,
    weighted: method === 'accelerated' && weights !== undefined,
    start: () => (startsEven(operator, method) ? ones(operator.cols) : noiseVector(operator.cols)),
    steps: Math.min(lanczosSteps(operator, method), 2 * dimensionOf(operator)),
  };
}

export interface StepSize {
  gamma: number;
  /** What a step divides by: γ, or a little less. */
  step: number;
}

/** γ, and the eigenvalue that is typical of a product: Σλ²/Σλ, or 0 where it is only known to be far below γ. */
function spectrumOf(
  operator: Operator,
  run: Tridiagonal | number,
  method: Method,
  epsilon: number,
): { gamma: number; typical: number } {
  if (typeof run === 'number')
    return { gamma: run, typical: flatSpectrum(operator) !== undefined || operator.kind === 'diagonal' ? run : 0 };
  const margin = dimensionOf(operator) < lanczosSteps(operator, method) ? 0 : LANCZOS[method].margin;
  const [[alpha], [beta]] = [run.diagonal, run.offDiagonal];
  return {
    gamma: topEigenvalueBound(run, epsilon) * (1 + margin + 8 * epsilon),
    typical: alpha > 0 ? alpha + beta * (beta / alpha) : 0,
  };
}

/**
 * Momentum is stable for steps up to 4/3 of 1/λmax, and plain sweeps lower the dual objective up to 2, so
 * `accelerated` takes 5/4. It takes less where the spectrum is flat, as the plain step is then already exact.
 */
export async function findStepSizes(backend: Backend, model: Model, method: Method, clock: Clock): Promise<StepSize[]> {
  const terms = termsOf(model);
  const hasBlocksOfViews =
    method === 'accelerated' && terms.filter(({ operator }) => operator.kind === 'radon').length > 1;
  const known = terms.map(({ operator }) => knownGamma(operator, hasBlocksOfViews));
  // Blocks of views share their start, which is as large as a volume.
  let even: Float64Array | undefined;
  const ones = (length: number): Float64Array => (even ??= new Float64Array(length).fill(1));
  const requests = terms.flatMap((term, i) =>
    known[i] === undefined ? [searchFor(term, i, method, backend.epsilon, ones)] : [],
  );
  const runs = new Map(
    (await backend.lanczos(requests, clock)).map((run, k) => [requests[k].term, requests[k].needed(run)]),
  );
  return terms.map(({ operator }, i) => {
    const { gamma: estimate, typical } = spectrumOf(operator, known[i] ?? runs.get(i)!, method, backend.epsilon);
    const found = requests.find(({ term }) => term === i)?.reached(runs.get(i)!) ?? estimate;
    // Any step suits a zero operator.
    const gamma = found > 0 ? found : operatorScale(operator) ** 2;
    return { gamma, step: method === 'cyclic' ? gamma : Math.min(gamma, Math.max(0.8 * gamma, 1.05 * typical)) };
  });
}
