import { checkChoice } from '../../base/messages.js';
import { norm, product } from '../../base/vectors.js';
import { applyOperator, toArray, type OperatorInput, type Projector } from '../../index.js';
import type { Picture } from '../arrays.js';
import { crop } from '../boxes.js';
import { isClipped } from '../clipping.js';
import type { Cut, Image } from '../frames/frame.js';
import { KERNEL_OPTIONS, readKernel, transmissionOf, type KernelOptions } from '../kernel.js';
import { inSpace, type Form } from '../layout.js';
import { estimateModel } from '../noise/estimate.js';
import { overallLevel, spectrumOf, whiteModel } from '../noise/model.js';
import {
  checkNoiseOptions,
  NOISE_OPTIONS,
  noiseChoices,
  outliersOf,
  surveyNoise,
  type Noise,
  type NoiseOptions,
} from '../noise/survey.js';
import { rangeConstraints, type Range } from '../picture.js';
import { BASES, priorFor } from '../prior.js';
import { NO_MARGINS } from '../tiles.js';
import { harmIn, misfitIn, type Input, type Verdict } from './harm.js';
import type { Restored, RestoreOptions } from './options.js';
import { leastDistanceOf, PICTURE_TOLERANCE, type Kind, type Solved, type Stage, type Survey } from './recipe.js';
import { restoreOnce } from './restorer.js';
import type { Ending, Task } from './run.js';
import { formOf } from './tiling.js';
import { windowsOf } from './windows.js';

export const BORDERS = ['unknown', 'reflect', 'zero', 'periodic'] as const;
type Border = (typeof BORDERS)[number];

export interface RemoveBlurOptions extends RestoreOptions, KernelOptions, NoiseOptions {
  /** What the blur saw beyond the picture's edges. Default: unknown, as in a photograph. */
  boundary?: Border;
}

interface Blurred extends Survey, Noise, Input {
  severity: number;
  /** The factor on the prior that suits the kernel. */
  smoothing: number;
  /** The data's, against 1 for the distance from the last round's x. */
  weight: number;
  /** On the last result that was looked at. */
  verdict?: Verdict;
  isReviewed?: boolean;
}

/** Noise is taken to be at least this share of the picture's range, as no kernel is exact. */
const LEAST_NOISE = 0.0015;
/** The data's weight at a noise of 1% of the range, and its power of the noise. They set the rounds' pace, not their answer. */
const PACE = { weight: 50, power: -1.5 };
/** Relative to the noise's variance and the range: the first rounds' even weight, and the later height and knee. */
const PRIOR = { even: 2, height: 0.4, knee: 0.03 };
/** A signal's blocks hold fewer coefficients than a picture's, and tell less about which of them are noise. */
const SIGNAL_SMOOTHING = 2;
/** Shake and mild blurs let fine detail through, and the data then pull the noise in with it. Past this transmission, the prior rises by this power. */
const TRANSMITTED = { usual: 0.07, power: 0.7 };
/** Before each new weighting, and before the first check. */
const SWEEPS = { stages: [12, 8], last: 16 };
/** A blur over more pixels than this, or a clipped light, takes up to this many times the sweeps to gather. */
const MILD_SPREAD = 100;
const MOST_PATIENCE = 4;
/** A severe blur has also flattened the contrast that the prior goes by. Its weights fall, and the pace rises, by these powers. */
const SEVERE = { prior: -0.75, pace: 1.5 };
/** Margins add at most this share to an axis. What a kernel saw from further out, they stand in for. */
const WIDEST_MARGINS = 0.5;
/** The share of its mean squared misfit that a right kernel leaves in a window at an edge. */
const AT_EDGES = 0.8;
/** A knee this far above every coefficient makes the weights even. */
const FAR = 1e4;

function weigh(
  projector: Projector,
  form: Form,
  { weight, doubt, spread, model, smoothing }: Blurred,
  strength: number,
  isEven = false,
): Promise<void> {
  const height = ((isEven ? FAR * PRIOR.even : PRIOR.height) * weight * strength * smoothing) / BASES;
  const allowedFor = overallLevel(model) < doubt ? whiteModel(doubt) : model;
  return projector.reweight({
    height,
    knee: ((isEven ? FAR : PRIOR.knee) * spread) / doubt,
    // The data have one weight, so the noise's variance goes into the prior's.
    noise: doubt / overallLevel(allowedFor),
    spectrum: spectrumOf(allowedFor, form),
    brightness: allowedFor.brightness,
  });
}

/** 1 for a kernel that spreads a point over few pixels, and up to `MOST_PATIENCE` for one that spreads it over many. */
const severityOf = ({ data }: Picture): number =>
  Math.min(Math.max(1 / norm(data) / Math.sqrt(MILD_SPREAD), 1), MOST_PATIENCE);

const smoothingFor = (kernel: Picture): number =>
  severityOf(kernel) ** SEVERE.prior *
  Math.max(transmissionOf(kernel) / TRANSMITTED.usual, 1) ** TRANSMITTED.power *
  (kernel.shape.length === 1 ? SIGNAL_SMOOTHING : 1);

const patienceFor = ({ ceiling, severity }: Blurred): number => (ceiling === undefined ? severity : MOST_PATIENCE);

const endingOf = (form: Form, found: Blurred): Ending => ({
  tolerance: PICTURE_TOLERANCE / patienceFor(found),
  sweeps: Math.round(SWEEPS.last * patienceFor(found)),
  leastDistance: leastDistanceOf(form, found),
});

/** Clipped lights are brighter than white, unless a range is `given`. */
function stageFor(kernel: Picture, boundary: Border, given?: Range): Stage<Blurred> {
  /** What a kept problem's weights came from. */
  const guides = new WeakMap<Task, Float64Array>();
  const blurOf = ({ shape }: Form): OperatorInput => ({
    type: 'convolution',
    kernel: { data: kernel.data, shape: [...kernel.shape, 1].slice(0, shape.length) },
    boundary: boundary === 'unknown' ? 'zero' : boundary,
  });
  const setUp: Stage<Blurred>['setUp'] = (form, { scale, range, ceiling }, [before]) => ({
    problem: {
      point: scale,
      shape: form.shape,
      weights: 0,
      penalties: [...priorFor(form, before), { name: 'data', operator: blurOf(form), cost: { type: 'squares' } }],
      constraints:
        ceiling === undefined
          ? rangeConstraints(range)
          : [
              { name: 'clipped pixels', operator: blurOf(form), set: { type: 'box' } },
              ...rangeConstraints(given ?? [range[0], null]),
            ],
    },
    rounds: { sweeps: 1, weight: 1 },
  });
  return {
    into: 'result',
    overlaps: kernel.shape.map((taps) => 16 + 4 * (taps - 1)),
    sweeps: SWEEPS.stages.reduce((a, b) => a + b, SWEEPS.last),
    cutsFor({ outliers, ceiling }) {
      const from = outliers ? 'sifted' : 'input';
      const [known, point]: Cut[] = [
        { from, outside: 'holes' },
        { from, outside: 'scene' },
      ];
      return ceiling === undefined
        ? [known, point]
        : [{ ...known, keep: [-Infinity, ceiling] }, point, { ...known, keep: [ceiling, Infinity] }];
    },
    // Wherever the blur saw something unknown, x reaches out by the kernel, and only the tile's own pixels are fitted.
    marginsOf({ sides }, tile) {
      const reaches = inSpace(kernel.shape, 1).map((taps, axis) =>
        boundary !== 'unknown' && tile[axis].length === sides[axis]
          ? 0
          : Math.min(taps - 1, Math.ceil(WIDEST_MARGINS * tile[axis].length)),
      );
      return [reaches.map((reach) => reach >> 1), reaches.map((reach) => (reach + 1) >> 1)];
    },
    setUp,
    async work(task, [center, point, lower], found, { run, form }) {
      const { projector } = task;
      await (found.outliers ? projector.fill(point, form.rank) : projector.load({ point }));
      await projector.load({
        penalties: { data: { center, weight: found.weight } },
        constraints: lower && [{ lower }],
      });
      await weigh(projector, form, found, run.strength, true);
      for (const sweeps of SWEEPS.stages) {
        await task.advance(Math.round(sweeps * patienceFor(found)));
        if (run.options.keepProblem) guides.set(task, await projector.read());
        await weigh(projector, form, found, run.strength);
      }
      return task.converge(endingOf(form, found));
    },
    // What the margins add to the blur is taken from the data.
    async narrow(wide, region, found, { run, open }) {
      const [outer, form] = [formOf(region), formOf({ ...region, margins: NO_MARGINS })];
      const inside = (data: Float64Array): Picture =>
        crop(
          { data, shape: outer.shape },
          { start: region.margins[0].slice(-form.rank), shape: form.shape.slice(0, form.rank) },
        );
      const { x, point, constraints, penalties } = await wide.projector.snapshot();
      const [whole, own] = [
        inside(applyOperator(blurOf(outer), { data: x, shape: outer.shape }).data),
        applyOperator(blurOf(form), inside(x)),
      ];
      const narrowed = (values: Float64Array): Float64Array =>
        inside(values).data.map((value, i) => value - whole.data[i] + own.data[i]);
      const { center: readings, weight } = penalties.at(-1)!;
      const center = narrowed(readings!.map((value, i) => (weight![i] > 0 ? value : NaN)));
      const bounds = found.ceiling === undefined ? undefined : [{ lower: narrowed(constraints[0].lower!) }];
      const setup = setUp(form, found, NO_MARGINS);
      const task = await open(setup);
      task.sweeps = wide.sweeps;
      await task.projector.load({
        point: inside(guides.get(wide)!),
        constraints: bounds,
        penalties: { data: { center, weight: found.weight } },
      });
      await weigh(task.projector, form, found, run.strength);
      await task.projector.load({ point: inside(point) });
      return [task, setup, await task.converge(endingOf(form, found))];
    },
  };
}

/** The length of what these tiles leave unexplained. */
const misfitOf = (solved: Solved<Blurred>[]): number =>
  Math.sqrt(
    solved.reduce(
      (sum, { found, report, share }) => sum + (2 * share * report.penalties.at(-1)!.value) / found.weight,
      0,
    ),
  );

export const deblurring: Kind<RemoveBlurOptions, Blurred> = {
  options: [...NOISE_OPTIONS, ...KERNEL_OPTIONS, 'boundary'],
  recipeFor(options) {
    const { boundary = 'unknown' } = options;
    checkChoice(boundary, BORDERS, 'boundary');
    checkNoiseOptions(options);
    const kernels = new Map<number, Picture>();
    const kernelFor = (rank: number): Picture =>
      kernels.get(rank) ?? kernels.set(rank, readKernel(options, rank)).get(rank)!;
    return {
      // A blur that reaches across the slices of a colour stack keeps the colours apart instead.
      apart: (axes) =>
        axes.includes('Z') &&
        (options.width !== undefined ||
          (options.kernel !== undefined && toArray(options.kernel, 'kernel').shape.length === 3))
          ? 'S'
          : '',
      study(scene, survey, ...place) {
        const { low, high, spread } = survey;
        const noise = surveyNoise(scene, survey, { ...options, blurred: true }, ...place);
        const doubt = Math.max(overallLevel(noise.model), LEAST_NOISE * spread);
        // A hair below it, so that f32 agrees.
        const ceiling = isClipped(scene, survey) ? high - 1e-6 * (high - low) : undefined;
        const severity = severityOf(kernelFor(scene.rank));
        return {
          ...survey,
          ...noise,
          size: product(scene.shape),
          doubt,
          ceiling,
          severity,
          smoothing: smoothingFor(kernelFor(scene.rank)),
          weight: PACE.weight * severity ** SEVERE.pace * ((100 * doubt) / spread) ** PACE.power,
        };
      },
      stagesFor: ({ rank }) => [stageFor(kernelFor(rank), boundary, options.range)],
      // Later frames on a device stay there, and share the verdict on the first.
      needsReview: ({ isReviewed }, _, isOnDevice) => !isOnDevice || !isReviewed,
      review(input, result, found, { strength }, solved) {
        const [outliers, { ceiling = Infinity }] = [outliersOf(input, found), found];
        const unknown = (i: number): boolean => input.scale * input.samples[i] >= ceiling || outliers.has(i);
        const seen = windowsOf(input, result, kernelFor(input.rank), unknown);
        // Lights above white are cut from the result, which then no longer blurs to the input. The solver saw them whole.
        const isCut = ceiling < Infinity && !options.range && found.range[1] !== null;
        const misfit = misfitOf(solved.filter((tile) => tile.found === found));
        const unexplained = (AT_EDGES * misfit ** 2) / found.size / input.sides[3];
        const windows = isCut ? seen.map((window) => ({ ...window, unexplained })) : seen;
        found.verdict = harmIn(windows, found, input.sides[3], { ...options, strength }, () =>
          overallLevel(estimateModel(input, found, { blurred: true }).model),
        );
        found.isReviewed = true;
        return false;
      },
      choices(surveys, run, solved) {
        const dataRadius = misfitOf(solved);
        const verdicts = surveys.flatMap(({ verdict }) => (verdict && !run.wasStopped ? [verdict] : []));
        run.condemn(verdicts.find(({ isWorse }) => isWorse)?.reason);
        if (solved.every(({ report }) => report.status === 'solved'))
          run.condemn(misfitIn(dataRadius, surveys, { ...options, strength: run.strength }));
        if (run.warnings.length === 0 && verdicts.length > 0) run.warnings.push(verdicts[0].reason);
        return { ...noiseChoices(surveys), dataRadius };
      },
    };
  },
};

/** Undoes a known blur of a signal, a picture or a volume. */
export function removeBlur(image: Image, options: RemoveBlurOptions): Promise<Restored> {
  return restoreOnce(deblurring, image, options ?? {});
}
