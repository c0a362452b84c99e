import type { ArrayInput } from '../../index.js';
import { checkMaskOptions, readMask, type MaskOptions } from '../mask.js';
import {
  checkAmounts,
  naturalRange,
  rangeConstraints,
  readPicture,
  smoothness,
  totalVariation as variationOf,
} from '../picture.js';
import type { Job, JobOptions } from '../picture.js';
import { fidelity, findWitness } from './pilot.js';

export interface InpaintOptions extends JobOptions, MaskOptions {
  mask: NonNullable<MaskOptions['mask']>;
}

const RELAXATIONS = 12;

/** Fills the holes smoothly, in place: from a half-size copy, and then by averaging neighbours. */
function fillHoles(data: Float64Array, known: Uint8Array, height: number, width: number): void {
  if (!known.includes(0)) return;
  const channels = data.length / known.length;
  const [rows, cols] = [Math.ceil(height / 2), Math.ceil(width / 2)];
  const parentOf = (pixel: number): number => (Math.floor(pixel / width) >> 1) * cols + ((pixel % width) >> 1);
  const [coarse, counts] = [new Float64Array(rows * cols * channels), new Uint8Array(rows * cols)];
  const holes: number[] = [];
  known.forEach((isKnown, pixel) => {
    if (!isKnown) return void holes.push(pixel);
    const parent = parentOf(pixel);
    counts[parent]++;
    for (let c = 0; c < channels; c++) {
      coarse[parent * channels + c] += (data[pixel * channels + c] - coarse[parent * channels + c]) / counts[parent];
    }
  });
  fillHoles(coarse, counts, rows, cols);
  for (const pixel of holes)
    for (let c = 0; c < channels; c++) data[pixel * channels + c] = coarse[parentOf(pixel) * channels + c];
  for (let turn = 0; turn < RELAXATIONS; turn++) {
    for (const pixel of holes) {
      const left = pixel % width > 0 ? channels : 0;
      const right = pixel % width < width - 1 ? channels : 0;
      const up = pixel >= width ? width * channels : 0;
      const down = pixel + width < known.length ? width * channels : 0;
      for (let i = pixel * channels; i < (pixel + 1) * channels; i++) {
        data[i] = (data[i - left] + data[i + right] + data[i - up] + data[i + down]) / 4;
      }
    }
  }
}

/** The image nearest a smooth fill that keeps the known pixels, with less total variation, which sharpens edges. */
export async function inpaint(image: ArrayInput, options: InpaintOptions): Promise<Job> {
  checkAmounts(options);
  const { data, shape } = readPicture(image, 'image');
  checkMaskOptions(options);
  const known = readMask(options, image, shape.slice(0, 2), 'YX').missing.map((isMissing) => 1 - isMissing);
  const point = { data: data.slice(), shape };
  fillHoles(point.data, known, shape[0], shape[1]);

  const channels = data.length / known.length;
  const mask = Uint8Array.from(data, (_, i) => known[Math.floor(i / channels)]);
  const kept = data.filter((_, i) => mask[i] === 1);
  const values = { data: kept, shape: [kept.length] };
  const measurement = { operator: { type: 'select', mask: { data: mask, shape } } as const, values, radius: 0 };
  const range = options.range ?? naturalRange(values);
  let { totalVariation } = options;
  if (totalVariation === undefined) {
    // The witness is near the least possible; stopping a little short of it keeps the solve quick.
    const least = (await findWitness(point, measurement, range, options)).totalVariation;
    totalVariation = least + 0.2 * Math.max(variationOf(point) - least, 1e-3 * least);
  }
  const constraints = [
    smoothness(shape, totalVariation),
    ...rangeConstraints(range),
    { ...fidelity(measurement), name: 'known pixels' },
  ];
  return { problem: { version: 1, point, constraints }, chosen: { totalVariation, range } };
}
