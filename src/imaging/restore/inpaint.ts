import { product } from '../../base/vectors.js';
import { ProblemError } from '../../index.js';
import type { Cut, Image } from '../frames/frame.js';
import { extremesOf, type Form } from '../layout.js';
import { checkMaskOptions, readMask, type Holes, type MaskOptions } from '../mask.js';
import { BASES, blockSideOf, evenSpectrum, priorFor } from '../prior.js';
import type { Restored, RestoreOptions } from './options.js';
import { leastDistanceOf, PICTURE_TOLERANCE, type Kind, type Stage, type Survey } from './recipe.js';
import { restoreOnce } from './restorer.js';

/** NaN in the image marks holes too. */
export interface FillHolesOptions extends RestoreOptions, MaskOptions {}

interface Holed extends Survey {
  /** The most that the smooth fill found around the holes. */
  roughness: number;
}

/** Each weighting is step · knee / (|c| + knee), in units of the picture's range. */
const [STEP, KNEES] = [0.1, [0.06, 0.06, 0.04, 0.04]];
/** Between weightings, and before the first check. */
const SWEEPS = { stage: 4, last: 12 };
/** The range counts as at most this many times the roughness around the holes, so a smooth map keeps its smooth fill. */
const RANGE_PER_ROUGHNESS = 10;
/** A hole wider than a tile's overlap needs its whole rim, so the smooth fill takes far larger tiles than the rest. */
const FILL_TILES = { values: 2 ** 23, overlap: [0, 4096, 256, 32] };

const HOLED: Cut = { from: 'input', outside: 'scene' };

const hasHoles = (values: Float32Array | Float64Array): boolean => values.includes(NaN);

const draftFor = ({ rank }: Form): Stage<Holed> => ({
  into: 'draft',
  overlaps: Array.from({ length: rank }, () => FILL_TILES.overlap[rank]),
  tileValues: FILL_TILES.values,
  sweeps: SWEEPS.stage,
  cutsFor: () => [HOLED],
  needsWork: hasHoles,
  setUp: ({ shape }, { low, high, scale }) => ({
    problem: { point: (low + high) / 2 || scale, shape, constraints: [] },
  }),
  async work({ projector }, [holed], found) {
    found.roughness = Math.max(found.roughness, await projector.fill(holed, rank));
    return undefined;
  },
});

const sharpeningFor = ({ rank }: Form, hasDraft: boolean): Stage<Holed> => ({
  into: 'result',
  overlaps: Array.from({ length: rank }, () => 4 * blockSideOf(rank)),
  sweeps: SWEEPS.stage * (KNEES.length - 1) + SWEEPS.last,
  cutsFor: () => (hasDraft ? [HOLED, { from: 'draft', outside: 'scene' }] : [HOLED]),
  needsWork: hasHoles,
  setUp: (form, { scale, range: [lower, upper] }) => ({
    problem: {
      point: scale,
      shape: form.shape,
      weights: 0,
      penalties: priorFor(form),
      constraints: [{ name: 'known pixels', set: { type: 'box', lower, upper } }],
    },
    rounds: { sweeps: 1, weight: 1 },
  }),
  async work(task, [holed, point], found, { run, form }) {
    const { projector } = task;
    const roughness = point ? found.roughness : await projector.fill(holed, rank);
    await projector.load({ point, constraints: [{ lower: holed, upper: holed }] });
    const unit = Math.min(found.spread, RANGE_PER_ROUGHNESS * roughness);
    for (const [stage, knee] of KNEES.entries()) {
      if (stage > 0) await task.advance(SWEEPS.stage);
      await projector.reweight({
        height: (run.strength * STEP * knee) / BASES,
        knee,
        noise: unit,
        spectrum: evenSpectrum(form),
      });
    }
    return task.converge({
      tolerance: PICTURE_TOLERANCE,
      sweeps: SWEEPS.last,
      leastDistance: leastDistanceOf(form, found),
    });
  },
});

export const inpainting: Kind<FillHolesOptions, Holed> = {
  options: ['mask', 'grow'],
  recipeFor: (options) => {
    const { mask } = options;
    checkMaskOptions(options);
    let holes: Holes | undefined;
    return {
      fillsHoles: true,
      maskFor: (image, shape, axes) =>
        mask === undefined ? undefined : (holes = readMask(options, image, shape, axes)).missing,
      study(scene, survey) {
        const { sides, strides, offset, shape } = scene;
        const colours =
          survey.holes * sides[3] < product(shape) ? [] : Array.from({ length: sides[3] }, (_, colour) => colour);
        if (
          colours.some(
            (colour) =>
              extremesOf({ ...scene, offset: offset + colour * strides[3], sides: sides.with(3, 1) }).low === Infinity,
          )
        )
          throw new ProblemError(
            'image',
            'a whole channel or slice of it is missing, so there is nothing to fill it from',
          );
        return { ...survey, roughness: 0 };
      },
      check(found, run) {
        if (found.some(({ holes }) => holes > 0)) return;
        if (mask === undefined) throw new ProblemError('mask', 'is needed, as the image has no NaN to mark its holes');
        run.warnings.push('the mask marks nothing, so the picture is unchanged; missing pixels must be bright in it');
      },
      stagesFor: (form, isTiled) =>
        isTiled ? [draftFor(form), sharpeningFor(form, true)] : [sharpeningFor(form, false)],
      choices: (found) => ({
        holes: found.reduce((total, each) => total + each.holes, 0),
        ...(holes?.maskAlpha && { maskAlpha: holes.maskAlpha }),
      }),
    };
  },
};

/** Fills the holes of a signal, a picture or a volume, and keeps every known value exactly. */
export function fillHoles(image: Image, options: FillHolesOptions = {}): Promise<Restored> {
  return restoreOnce(inpainting, image, options);
}
