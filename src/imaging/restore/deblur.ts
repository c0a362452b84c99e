import { checkAmount, checkChoice } from '../../base/messages.js';
import { applyOperator, toArray, type OperatorInput, type Projector } from '../../index.js';
import type { Picture } from '../arrays.js';
import { crop } from '../boxes.js';
import type { Image } from '../frames/frame.js';
import { readKernel, type KernelOptions } from '../kernel.js';
import { inSpace, type Form } from '../layout.js';
import { whiteNoise } from '../noise/white.js';
import { rangeConstraints } from '../picture.js';
import { BASES, evenSpectrum, priorFor } from '../prior.js';
import { mean } from '../statistics.js';
import { NO_MARGINS } from '../tiles.js';
import type { Restored, RestoreOptions } from './options.js';
import { leastDistanceOf, PICTURE_TOLERANCE, type Kind, type Stage, type Survey } from './recipe.js';
import { restoreOnce } from './restorer.js';
import type { Ending, Task } from './run.js';
import { formOf } from './tiling.js';

export const BORDERS = ['unknown', 'reflect', 'zero', 'periodic'] as const;
type Border = (typeof BORDERS)[number];

export interface RemoveBlurOptions extends RestoreOptions, KernelOptions {
  /** The standard deviation of the noise. Default: estimated. */
  noise?: number;
  /** What the blur saw beyond the picture's edges. Default: unknown, as in a photograph. */
  boundary?: Border;
}

interface Blurred extends Survey {
  noise: number;
  /** The noise that the job allows for. */
  doubt: number;
  /** The data's, against 1 for the distance from the last round's x. */
  weight: number;
}

/** Noise is taken to be at least this share of the picture's range, as no kernel is exact. */
const LEAST_NOISE = 0.0015;
/** The data's weight at a noise of 1% of the range, and its power of the noise. They set the rounds' pace, not their answer. */
const PACE = { weight: 50, power: -1.5 };
/** Relative to the noise's variance and the range: the first rounds' even weight, and the later height and knee. */
const PRIOR = { even: 2, height: 0.4, knee: 0.03 };
/** A signal's blocks hold fewer coefficients than a picture's, and tell less about which of them are noise. */
const SIGNAL_SMOOTHING = 4;
/** Before each new weighting, and before the first check. */
const SWEEPS = { stages: [12, 8], last: 16 };
/** A knee this far above every coefficient makes the weights even. */
const FAR = 1e4;

function weigh(
  projector: Projector,
  form: Form,
  { weight, doubt, spread }: Blurred,
  strength: number,
  isEven = false,
): Promise<void> {
  const height =
    ((isEven ? FAR * PRIOR.even : PRIOR.height) * weight * strength * (form.rank === 1 ? SIGNAL_SMOOTHING : 1)) / BASES;
  return projector.reweight({
    height,
    knee: ((isEven ? FAR : PRIOR.knee) * spread) / doubt,
    noise: doubt,
    spectrum: evenSpectrum(form),
  });
}

const endingOf = (form: Form, found: Blurred): Ending => ({
  tolerance: PICTURE_TOLERANCE,
  sweeps: SWEEPS.last,
  leastDistance: leastDistanceOf(form, found),
});

function stageFor(kernel: Picture, boundary: Border): Stage<Blurred> {
  /** What a kept problem's weights came from. */
  const guides = new WeakMap<Task, Float64Array>();
  const blurOf = ({ shape }: Form): OperatorInput => ({
    type: 'convolution',
    kernel: { data: kernel.data, shape: [...kernel.shape, 1].slice(0, shape.length) },
    boundary: boundary === 'unknown' ? 'zero' : boundary,
  });
  const setUp: Stage<Blurred>['setUp'] = (form, { scale, range }, [before]) => ({
    problem: {
      point: scale,
      shape: form.shape,
      weights: 0,
      penalties: [...priorFor(form, before), { name: 'data', operator: blurOf(form), cost: { type: 'squares' } }],
      constraints: rangeConstraints(range),
    },
    rounds: { sweeps: 1, weight: 1 },
  });
  return {
    into: 'result',
    overlaps: kernel.shape.map((taps) => 16 + 4 * (taps - 1)),
    sweeps: SWEEPS.stages.reduce((a, b) => a + b, SWEEPS.last),
    cuts: [
      ['input', 'holes'],
      ['input', 'scene'],
    ],
    // Wherever the blur saw something unknown, x reaches out by the kernel, and only the tile's own pixels are fitted.
    marginsOf({ sides }, tile) {
      const reaches = inSpace(kernel.shape, 1).map((taps, axis) =>
        boundary !== 'unknown' && tile[axis].length === sides[axis] ? 0 : taps - 1,
      );
      return [reaches.map((reach) => reach >> 1), reaches.map((reach) => (reach + 1) >> 1)];
    },
    setUp,
    async work(task, [center, point], found, { run, form }) {
      const { projector } = task;
      await projector.load({ point, penalties: { data: { center, weight: found.weight } } });
      await weigh(projector, form, found, run.strength, true);
      for (const sweeps of SWEEPS.stages) {
        await task.advance(sweeps);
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
      const { x, point, penalties } = await wide.projector.snapshot();
      const [whole, own] = [
        inside(applyOperator(blurOf(outer), { data: x, shape: outer.shape }).data),
        applyOperator(blurOf(form), inside(x)),
      ];
      const center = inside(penalties.at(-1)!.center!).data.map((value, i) => value - whole.data[i] + own.data[i]);
      const setup = setUp(form, found, NO_MARGINS);
      const task = await open(setup);
      task.sweeps = wide.sweeps;
      await task.projector.load({
        point: inside(guides.get(wide)!),
        penalties: { data: { center, weight: found.weight } },
      });
      await weigh(task.projector, form, found, run.strength);
      await task.projector.load({ point: inside(point) });
      return [task, setup, await task.converge(endingOf(form, found))];
    },
  };
}

export const deblurring: Kind<RemoveBlurOptions, Blurred> = {
  options: ['noise', 'kernel', 'width', 'boundary'],
  recipeFor(options) {
    const { boundary = 'unknown' } = options;
    checkChoice(boundary, BORDERS, 'boundary');
    checkAmount(options.noise, 'noise');
    const stages = new Map<number, Stage<Blurred>>();
    return {
      // A blur that reaches across the slices of a colour stack keeps the colours apart instead.
      apart: (axes) =>
        axes.includes('Z') && (options.kernel === undefined || toArray(options.kernel, 'kernel').shape.length === 3)
          ? 'S'
          : '',
      study(scene, survey) {
        const noise = options.noise ?? whiteNoise(scene, survey);
        const doubt = Math.max(noise, LEAST_NOISE * survey.spread);
        return { ...survey, noise, doubt, weight: PACE.weight * ((100 * doubt) / survey.spread) ** PACE.power };
      },
      stagesFor({ rank }) {
        if (!stages.has(rank)) stages.set(rank, stageFor(readKernel(options, rank), boundary));
        return [stages.get(rank)!];
      },
      choices: (surveys, _, solved) => ({
        noise: mean(surveys.map(({ noise }) => noise)),
        dataRadius: Math.sqrt(
          solved.reduce(
            (sum, { found, report, share }) => sum + (2 * share * report.penalties.at(-1)!.value) / found.weight,
            0,
          ),
        ),
      }),
    };
  },
};

/** Undoes a known blur of a signal, a picture or a volume. */
export function removeBlur(image: Image, options: RemoveBlurOptions): Promise<Restored> {
  return restoreOnce(deblurring, image, options ?? {});
}
