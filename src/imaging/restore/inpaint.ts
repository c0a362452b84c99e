import { product } from '../../base/vectors.js';
import { ProblemError } from '../../index.js';
import type { Cut } from '../frames/frame.js';
import type { Image } from '../frames/kinds.js';
import { extremesOf, type Form } from '../layout.js';
import { checkMaskOptions, readMask, type Holes, type MaskOptions } from '../mask.js';
import { BASES, blockSideOf, evenSpectrum, priorFor } from '../prior.js';
import { checkOptions, type Restored, type RestoreOptions } from './options.js';
import { leastDistanceOf, PICTURE_TOLERANCE, type Pass, type Restoration, type Survey } from './restoration.js';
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
const FOOTPRINT = { draft: 20, sharpening: 65 };

const HOLED: Cut = { from: 'input', outside: 'scene' };

const hasHoles = (values: Float32Array | Float64Array): boolean => values.includes(NaN);

const draftFor = ({ rank }: Form): Pass<Holed> => ({
  overlaps: Array.from({ length: rank }, () => FILL_TILES.overlap[rank]),
  footprint: FOOTPRINT.draft,
  cpuValues: FILL_TILES.values,
  sweeps: SWEEPS.stage,
  cutsFor: () => [HOLED],
  needsWork: hasHoles,
  setUp: ({ shape }, { low, high, scale }) => ({
    problem: { point: (low + high) / 2 || scale, shape, constraints: [] },
  }),
  async solve({ found, cuts: [holed], open }) {
    const solve = await open();
    found.roughness = Math.max(found.roughness, await solve.projector.fill(holed, rank));
    return solve.finish();
  },
});

const sharpeningFor = ({ rank }: Form, hasDraft: boolean): Pass<Holed> => ({
  footprint: FOOTPRINT.sharpening,
  overlaps: Array.from({ length: rank }, () => 4 * blockSideOf(rank)),
  sweeps: SWEEPS.stage * (KNEES.length - 1) + SWEEPS.last,
  cutsFor: () => (hasDraft ? [HOLED, { from: 'result', outside: 'scene' }] : [HOLED]),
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
  async solve({ found, form, cuts: [holed, point], strength, open }) {
    const solve = await open();
    const { projector } = solve;
    const roughness = point ? found.roughness : await projector.fill(holed, rank);
    await projector.load({ point, constraints: [{ lower: holed, upper: holed }] });
    const unit = Math.min(found.spread, RANGE_PER_ROUGHNESS * roughness);
    for (const [stage, knee] of KNEES.entries()) {
      if (stage > 0) await solve.advance(SWEEPS.stage);
      await projector.reweight({
        height: (strength * STEP * knee) / BASES,
        knee,
        noise: unit,
        spectrum: evenSpectrum(form),
      });
    }
    const leastDistance = leastDistanceOf(form, found);
    return solve.finish(await solve.converge({ tolerance: PICTURE_TOLERANCE, sweeps: SWEEPS.last, leastDistance }));
  },
});

export function inpainting(options: FillHolesOptions): Restoration<Holed> {
  checkOptions(options, ['mask', 'grow']);
  const { mask } = options;
  checkMaskOptions(options);
  let holes: Holes | undefined;
  return {
    fillsHoles: true,
    maskFor: (image, shape, axes) =>
      mask === undefined ? undefined : (holes = readMask(options, image, shape, axes)).missing,
    estimate(scene, survey) {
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
    admit(found) {
      if (mask === undefined && found.every((each) => each.holes === 0))
        throw new ProblemError('mask', 'is needed, as the image has no NaN to mark its holes');
    },
    passesFor: ([{ view }], isTiled) =>
      isTiled ? [draftFor(view), sharpeningFor(view, true)] : [sharpeningFor(view, false)],
    conclude(found, { warnings }) {
      const count = found.reduce((total, each) => total + each.holes, 0);
      if (mask !== undefined && count === 0)
        warnings.push('the mask marks nothing, so the picture is unchanged; missing pixels must be bright in it');
      return { holes: count, ...(holes?.maskAlpha && { maskAlpha: holes.maskAlpha }) };
    },
  };
}

/** Fills the holes of a signal, a picture or a volume, and keeps every known value exactly. */
export async function fillHoles(image: Image, options: FillHolesOptions = {}): Promise<Restored> {
  return restoreOnce(inpainting(options), image, options);
}
