/** Reads a scan, finds what was left unsaid of its geometry, and refuses one that no picture explains as it is described. */
import { checkSwitch, describe } from '../../base/messages.js';
import { ProblemError, type ArrayInput, type OperatorInput } from '../../index.js';
import type { Picture } from '../arrays.js';
import { checkDescription, type Described } from './description.js';
import { findExtent, type Extent } from './extent.js';
import { findCenter, MOST_DOUBT, readAngles } from './geometry.js';
import { findHardening, linearised } from './hardening.js';
import { Turn } from './lines.js';
import type { ScanOptions } from './options.js';
import { readSlices } from './readings.js';
import { edgesOf, scanNoise } from './sinogram.js';
import { prepareSlice, type Slice } from './slice.js';

export interface Scan extends Extent {
  slices: Slice[];
  /** In degrees. */
  angles: number[];
  center: number;
  spacing: number;
  sourceDistance?: number;
  /** The multiple of its cube that was added to each line integral. */
  hardening: number;
  warnings: string[];
}

/** The slices' mean is the sinogram of their mean, with less noise. */
function meanOf(slices: Picture[]): Picture {
  if (slices.length === 1) return slices[0];
  const sum = new Float64Array(slices[0].data.length);
  for (const { data } of slices) for (let i = 0; i < sum.length; i++) sum[i] += data[i] / slices.length;
  return { data: sum, shape: slices[0].shape };
}

function survey(
  slices: Slice[],
  angles: number[],
  { center, spacing = 1, sourceDistance = Infinity }: ScanOptions,
): Described {
  const [sinogram, divergence] = [meanOf(slices), spacing / sourceDistance];
  const noise = slices.length === 1 && !slices[0].weights ? slices[0].noise : scanNoise(sinogram);
  const edges = edgesOf(sinogram, noise);
  const axis =
    center === undefined
      ? findCenter(
          sinogram,
          angles,
          divergence,
          edges.some(({ isCovered }) => isCovered),
        )
      : { center, doubt: 0 };
  return { sinogram, angles, noise, edges, divergence, ...axis };
}

/** A sinogram is [detectors, angles], and a stack of them [slices, detectors, angles]. */
export function readScan(input: ArrayInput, options: ScanOptions): Scan {
  const { spacing = 1, sourceDistance } = options;
  for (const [field, value] of Object.entries({ spacing, sourceDistance })) {
    if (value !== undefined && !(Number.isFinite(value) && value > 0))
      throw new ProblemError(field, `must be a number above 0, not ${describe(value)}`);
  }
  for (const field of ['outliers', 'hardening', 'projections'] as const)
    checkSwitch(options[field] ?? undefined, field);
  const readings = readSlices(input, options);
  const angles = readAngles(options, readings[readings.length >> 1].sinogram);
  const { step } = new Turn(angles);
  const [detectors] = readings[0].sinogram.shape;
  if (options.center !== undefined && !(options.center >= 0 && options.center <= detectors - 1))
    throw new ProblemError('center', `must be from 0 to ${detectors - 1}, not ${describe(options.center)}`);
  let slices = readings.map((each) => prepareSlice(each, step, options));
  let described = survey(slices, angles, options);
  const mayHarden =
    readings[0].beam && options.hardening !== false && !described.edges.some(({ isCovered }) => isCovered);
  const hardening = mayHarden ? findHardening(slices[slices.length >> 1], angles, described) : 0;
  if (hardening) {
    slices = slices.map((slice) => linearised(slice, hardening));
    described = survey(slices, angles, options);
  }
  const { sinogram, center, doubt } = described;
  checkDescription(described, options);
  const extent = findExtent(described, options);
  if (!((sourceDistance ?? Infinity) > Math.SQRT2 * (extent.extent / 2 + 1)))
    throw new ProblemError(
      'sourceDistance',
      `${sourceDistance} puts the source inside an image of ${extent.extent} pixels; it is in pixels, from the rotation axis`,
    );
  const warnings = [
    doubt > MOST_DOUBT &&
      sinogram.data.some(Boolean) &&
      `the data do not settle the rotation axis, which was taken to be at detector ${Number(center.toFixed(2))}; pass --center (center) if you know it`,
    slices.some(({ lacksAir }) => lacksAir) &&
      'no detector sees only air, so the open beam was guessed; pass --flat (flat), or its level after --transmission',
    extent.isTruncated &&
      'the object is wider than the detectors; inside their circle the values may be off by a smooth amount, and outside it they are guesses',
  ].filter((warning) => warning !== false);
  return { slices, angles, center, spacing, sourceDistance, ...extent, hardening, warnings };
}

export const radonOf = ({ slices, center, spacing, sourceDistance }: Scan, angles: number[]): OperatorInput => ({
  type: 'radon',
  angles,
  detectors: slices[0].shape[0],
  center,
  ...(spacing !== 1 && { spacing }),
  ...(sourceDistance && { sourceDistance }),
});
