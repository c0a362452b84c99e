import { checkChoice } from '../../base/messages.js';
import { norm, product } from '../../base/vectors.js';
import { applyOperator, toArray, type OperatorInput, type Projector } from '../../index.js';
import type { Picture } from '../arrays.js';
import { crop } from '../boxes.js';
import { isClipped } from '../clipping.js';
import type { Cut } from '../frames/frame.js';
import type { Image } from '../frames/kinds.js';
import { KERNEL_OPTIONS, readKernel, transmissionOf, type KernelOptions } from '../kernel.js';
import { inSpace, type Form, type Scene } from '../layout.js';
import { estimateModel } from '../noise/estimate.js';
import { isColoured, overallLevel, spectrumOf, whiteModel } from '../noise/model.js';
import {
  checkNoiseOptions,
  NOISE_OPTIONS,
  noiseChoices,
  outliersOf,
  surveyNoise,
  type Noise,
  type NoiseOptions,
} from '../noise/survey.js';
import { rangeConstraints } from '../picture.js';
import { BASES, priorFor } from '../prior.js';
import { formOf, NO_MARGINS } from '../tiles.js';
import { harmIn, misfitIn, type Input, type Verdict } from './harm.js';
import { checkOptions, type Restored, type RestoreOptions } from './options.js';
import type { Ended } from './outcome.js';
import {
  leastDistanceOf,
  PICTURE_TOLERANCE,
  type Pass,
  type Restoration,
  type Survey,
  type TileWork,
} from './restoration.js';
import { restoreOnce } from './restorer.js';
import type { Ending, Solve, TileResult } from './solve.js';
import { compareBlurred } from './windows.js';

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
  isChecked?: boolean;
}

/** Noise is taken to be at least this share of the picture's range, as no kernel is exact. */
const LEAST_NOISE = 0.0015;
/** The data's weight at a noise of 1% of the range, and its power of the noise. They set the rounds' pace, not their answer. */
const PACE = { weight: 50, power: -1.5 };
/** The share of that pace for the last weights of a mild blur. */
const LAST_PACE = 0.4;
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
/** It allows for clipped lights, and for the transforms of a large kernel. */
const FOOTPRINT = 78;
/** A blur makes stripes and weaves as smooth as grain. Where this share of what is unexplained is scenery in every part, the noise is taken to be white. */
const MOSTLY = 0.9;
/** Values within this share of the range of a clipped light's count as clipped too, so that f32 agrees. */
const CLIPPED = 1e-6;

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

/** The data's dual takes about as many sweeps to settle as their weight, so a mild blur ends at a slower pace. */
const lastWeightOf = (found: Blurred): number => found.weight * Math.min(LAST_PACE * patienceFor(found) ** 2, 1);

const endingOf = (form: Form, found: Blurred): Ending => ({
  tolerance: PICTURE_TOLERANCE / patienceFor(found),
  sweeps: Math.round(SWEEPS.last * patienceFor(found)),
  leastDistance: leastDistanceOf(form, found),
});

/** Clipped lights are brighter than white, unless a range is `given`. */
function passFor(kernel: Picture, boundary: Border, { range: given, keepProblem }: RestoreOptions): Pass<Blurred> {
  const blurOf = ({ shape }: Form): OperatorInput => ({
    type: 'convolution',
    kernel: { data: kernel.data, shape: [...kernel.shape, 1].slice(0, shape.length) },
    boundary: boundary === 'unknown' ? 'zero' : boundary,
  });
  const setUp: Pass<Blurred>['setUp'] = (form, { scale, range, ceiling }, [before]) => ({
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
  /** Poses a kept problem on the tile's own shape. What the margins add to the blur is taken from the data. */
  async function narrow(wide: Solve, guide: Float64Array, tile: TileWork<Blurred>): Promise<TileResult> {
    const { found, region, form: outer } = tile;
    const form = formOf({ ...region, margins: NO_MARGINS });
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
    const solve = await tile.open(setUp(form, found, NO_MARGINS));
    solve.sweeps = wide.sweeps;
    await solve.projector.load({
      point: inside(guide),
      constraints: bounds,
      penalties: { data: { center, weight: lastWeightOf(found) } },
    });
    await weigh(solve.projector, form, { ...found, weight: lastWeightOf(found) }, tile.strength);
    await solve.projector.load({ point: inside(point) });
    return { ...(await solve.finish(await solve.converge(endingOf(form, found)))), margins: NO_MARGINS };
  }
  return {
    footprint: FOOTPRINT,
    overlaps: kernel.shape.map((taps) => 16 + 4 * (taps - 1)),
    sweeps: SWEEPS.stages.reduce((a, b) => a + b, SWEEPS.last),
    cutsFor({ outliers, ceiling }) {
      const [known, point]: Cut[] = [
        { from: 'input', outside: 'holes', outliers },
        { from: 'input', outside: 'scene', outliers: outliers && { ...outliers, mends: true } },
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
    async solve(tile) {
      const [{ found, form, strength, region }, [center, point, lower], solve] = [tile, tile.cuts, await tile.open()];
      const { projector } = solve;
      await projector.load({
        point,
        penalties: { data: { center, weight: found.weight } },
        constraints: lower && [{ lower }],
      });
      await weigh(projector, form, found, strength, true);
      let guide: Float64Array | undefined;
      for (const [stage, sweeps] of SWEEPS.stages.entries()) {
        await solve.advance(Math.round(sweeps * patienceFor(found)));
        if (keepProblem) guide = await projector.read();
        const weight = stage + 1 < SWEEPS.stages.length ? found.weight : lastWeightOf(found);
        if (weight !== found.weight) await projector.load({ penalties: { data: { center, weight } } });
        await weigh(projector, form, { ...found, weight }, strength);
      }
      const report = await solve.converge(endingOf(form, found));
      return guide && region.margins.flat().some(Boolean) ? narrow(solve, guide, tile) : solve.finish(report);
    },
  };
}

/** The length of what these tiles leave unexplained. */
const misfitOf = (solved: Ended<Blurred>[]): number =>
  Math.sqrt(
    solved.reduce(
      (sum, { found, report, share }) => sum + (2 * share * report.penalties.at(-1)!.value) / lastWeightOf(found),
      0,
    ),
  );

export function deblurring(options: RemoveBlurOptions): Restoration<Blurred> {
  checkOptions(options, [...NOISE_OPTIONS, ...KERNEL_OPTIONS, 'boundary']);
  const { boundary = 'unknown' } = options;
  checkChoice(boundary, BORDERS, 'boundary');
  checkNoiseOptions(options);
  const kernels = new Map<number, Picture>();
  const kernelFor = (rank: number): Picture =>
    kernels.get(rank) ?? kernels.set(rank, readKernel(options, rank)).get(rank)!;
  function estimateWith(known: NoiseOptions, scene: Scene, survey: Survey, index = 0, count = 1): Blurred {
    const { low, high, spread } = survey;
    const noise = surveyNoise(scene, survey, { ...options, ...known, blurred: true }, index, count);
    const doubt = Math.max(overallLevel(noise.model), LEAST_NOISE * spread);
    const severity = severityOf(kernelFor(scene.rank));
    return {
      ...survey,
      ...noise,
      size: product(scene.shape),
      doubt,
      ceiling: isClipped(scene, survey) ? high - CLIPPED * (high - low) : undefined,
      severity,
      smoothing: smoothingFor(kernelFor(scene.rank)),
      weight: PACE.weight * severity ** SEVERE.pace * ((100 * doubt) / spread) ** PACE.power,
    };
  }
  const guessesGrain = options.correlated === undefined && options.noiseModel === undefined;
  return {
    // A blur that reaches across the slices of a colour stack keeps the colours apart instead.
    apart: (axes) =>
      axes.includes('Z') &&
      (options.width !== undefined ||
        (options.kernel !== undefined && toArray(options.kernel, 'kernel').shape.length === 3))
        ? 'S'
        : '',
    estimate: (scene, survey, ...place) => estimateWith({}, scene, survey, ...place),
    noiseOf: ({ doubt }) => doubt,
    serves: (found, { high }) => found.ceiling === undefined || high <= found.high + CLIPPED * found.spread,
    passesFor: ([{ view }]) => [passFor(kernelFor(view.rank), boundary, options)],
    // Later frames on a device stay there, and share the verdict on the one that was estimated from.
    needsCheck: ({ isChecked }, _, isOnDevice) => !isOnDevice || !isChecked,
    check(input, result, found, { strength, tiles }) {
      const [outliers, { ceiling = Infinity }] = [outliersOf(input, found), found];
      const unknown = (i: number): boolean => input.scale * input.samples[i] >= ceiling || outliers.has(i);
      const { windows: seen, ...compared } = compareBlurred(input, result, kernelFor(input.rank), unknown);
      const parts = guessesGrain && isColoured(found.model) ? compared.unexplained(Math.max(strength, 1)) : [];
      if (parts.length > 0 && parts.every(({ scenery, size }) => scenery > MOSTLY * size)) {
        Object.assign(found, estimateWith({ correlated: false }, input, found));
        return true;
      }
      // Lights above white are cut from the result, which then no longer blurs to the input. The solver saw them whole.
      const isCut = ceiling < Infinity && !options.range && found.range[1] !== null;
      const misfit = misfitOf(tiles.filter((tile) => tile.found === found));
      const unexplained = (AT_EDGES * misfit ** 2) / found.size / input.sides[3];
      const windows = isCut ? seen.map((window) => ({ ...window, unexplained })) : seen;
      found.verdict = harmIn(windows, found, input.sides[3], { ...options, strength }, () =>
        overallLevel(estimateModel(input, found, { blurred: true }).model),
      );
      found.isChecked = true;
      return false;
    },
    conclude(surveys, outcome) {
      const [{ tiles, warnings, strength }, dataRadius] = [outcome, misfitOf(outcome.tiles)];
      const verdicts = surveys.flatMap(({ verdict }) => (verdict && !outcome.wasStopped ? [verdict] : []));
      outcome.condemn(verdicts.find(({ isWorse }) => isWorse)?.reason);
      if (tiles.every(({ report }) => report.status === 'solved'))
        outcome.condemn(misfitIn(dataRadius, surveys, { ...options, strength }));
      if (warnings.length === 0 && verdicts.length > 0) warnings.push(verdicts[0].reason);
      return { ...noiseChoices(surveys), dataRadius };
    },
  };
}

/** Undoes a known blur of a signal, a picture or a volume. */
export async function removeBlur(image: Image, options: RemoveBlurOptions): Promise<Restored> {
  return restoreOnce(deblurring(options ?? {}), image, options ?? {});
}
