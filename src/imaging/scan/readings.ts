/** Turns what a scanner delivers into line integrals, with NaN where a reading says nothing. */
import { describe, showShape } from '../../base/messages.js';
import { ProblemError, type ArrayInput } from '../../index.js';
import { readImage, type Picture } from '../arrays.js';
import { permute } from '../boxes.js';
import type { ScanOptions } from './options.js';

export interface Readings {
  /** [detectors, views]. It may be the caller's own array. */
  sinogram: Picture;
  /** Of intensities: each detector's open beam. Where the air's level is still to be found, 1. */
  beam?: Float64Array;
}

/** With this many frames, each detector's highest and lowest are dropped, as one of them may be a spike. */
const TRIMMED_FRAMES = 5;

function fromProjections(given: Picture, { transposed, sourceDistance }: ScanOptions): Picture {
  if (given.shape.length !== 3)
    throw new ProblemError(
      'sinogram',
      `projections must be [angles, rows, columns], a frame for each angle, not ${showShape(given.shape)}`,
    );
  if (transposed)
    throw new ProblemError('transposed', 'is for sinograms; projections are always [angles, rows, columns]');
  if (sourceDistance !== undefined && given.shape[1] > 1)
    throw new ProblemError(
      'sourceDistance',
      'with projections it makes a cone beam, which cannot be reconstructed; the middle row alone is a fan, and can be',
    );
  return permute(given, [1, 2, 0]);
}

/** As [slices, detectors, views]. */
function readStack(input: ArrayInput, options: ScanOptions): Picture {
  const given = readImage(input, 'sinogram', true);
  const rank = given.shape.length;
  if (options.projections) return fromProjections(given, options);
  if (rank !== 2 && rank !== 3)
    throw new ProblemError(
      'sinogram',
      `must be [detectors, angles], or a stack of those, not ${showShape(given.shape)}`,
    );
  if (rank === 3 && given.shape[2] === 3 && given.data.every((value, i) => value === given.data[i - (i % 3)]))
    return readStack({ data: given.data.filter((_, i) => i % 3 === 0), shape: given.shape.slice(0, 2) }, options);
  if (rank === 3 && given.shape[2] === 3 && options.angles === undefined)
    throw new ProblemError('sinogram', 'is in colour; save it in grey');
  return permute({ ...given, shape: [1, ...given.shape].slice(-3) }, options.transposed ? [0, 2, 1] : [0, 1, 2]);
}

function levelOf(frames: Float64Array): number {
  const known = frames.filter((value) => !Number.isNaN(value)).sort();
  const kept = known.length >= TRIMMED_FRAMES ? known.subarray(1, -1) : known;
  return kept.reduce((a, b) => a + b, 0) / kept.length;
}

/** One value for each detector of each slice, or of all slices. */
function readFrames(
  options: ScanOptions,
  field: 'flat' | 'dark',
  [slices, detectors]: number[],
): Float64Array | undefined {
  if (options[field] === undefined) return undefined;
  const given = readImage(options[field], field, true);
  const { shape } = given;
  if ([String(detectors), `${slices},${detectors}`].includes(String(shape))) return given.data;
  const order = options.projections ? [1, 2, 0] : options.transposed ? [0, 2, 1] : [0, 1, 2];
  const frames = permute({ ...given, shape: [1, 1, ...shape].slice(-3) }, order);
  const [depth, length, count] = frames.shape;
  if (options.projections && (shape.length > 3 || depth !== slices || length !== detectors))
    throw new ProblemError(
      field,
      `must be [${slices}, ${detectors}] like a projection, or a stack of those, not ${showShape(shape)}`,
    );
  if (shape.length > 3 || length !== detectors || (depth !== 1 && depth !== slices)) {
    const layout = options.transposed ? `[frames, ${detectors}]` : `[${detectors}, frames]`;
    const hint =
      count === detectors ? '; transpose it' : '; if the sinogram has the other order, see --transposed (transposed)';
    throw new ProblemError(
      field,
      `must be ${layout} like the sinogram${slices > 1 ? `, or ${slices} of those` : ''}, not ${showShape(shape)}${hint}`,
    );
  }
  return new Float64Array(depth * length).map((_, d) => levelOf(frames.data.subarray(d * count, (d + 1) * count)));
}

export function readSlices(input: ArrayInput, options: ScanOptions): Readings[] {
  const stack = readStack(input, options);
  const [[count, detectors, views], { transmission }] = [stack.shape, options];
  const [flat, dark] = [readFrames(options, 'flat', stack.shape), readFrames(options, 'dark', stack.shape)];
  if (typeof (transmission ?? false) !== 'boolean' && !(Number.isFinite(transmission) && (transmission as number) > 0))
    throw new ProblemError('transmission', `the open beam must be above 0, not ${describe(transmission)}`);
  if (flat && typeof transmission === 'number')
    throw new ProblemError('transmission', 'gives the open beam, and so does flat; give one of them');
  if (dark && !flat && !transmission)
    throw new ProblemError('dark', 'belongs to intensities; also pass --flat (flat) or --transmission (transmission)');
  return Array.from({ length: count }, (_, k) => {
    const sinogram = {
      data: stack.data.subarray(k * detectors * views, (k + 1) * detectors * views),
      shape: [detectors, views],
    };
    if (!flat && !transmission) return { sinogram };
    const at = (levels: Float64Array | undefined, d: number): number | undefined =>
      levels?.[(k * detectors + d) % levels.length];
    const beam = new Float64Array(detectors).map((_, d) =>
      flat || transmission !== true ? (at(flat, d) ?? (transmission as number)) - (at(dark, d) ?? 0) : 1,
    );
    if (!beam.some((value) => value > 0))
      throw new ProblemError(flat ? 'flat' : 'transmission', 'is nowhere above the dark level; are the two swapped?');
    const data = new Float64Array(sinogram.data.length);
    for (let d = 0, i = 0; d < detectors; d++) {
      for (let view = 0, floor = at(dark, d) ?? 0; view < views; view++, i++)
        data[i] = beam[d] > 0 && sinogram.data[i] > floor ? Math.log(beam[d] / (sinogram.data[i] - floor)) : NaN;
    }
    return { sinogram: { ...sinogram, data }, beam };
  });
}
