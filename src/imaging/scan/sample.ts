/** A few of a scan's rows, from which its geometry is found. They take the same memory however many rows it has. */
import { total } from '../../base/vectors.js';
import { rms } from '../statistics.js';
import type { Band } from './axis.js';
import type { Reader } from './readings.js';
import { placesIn } from './slabs.js';
import { isBlank, type Slice } from './slice.js';
import type { Interval } from './units.js';

/** So many bands show a tilt, and their rows calm the noise. An odd number puts one in the middle. */
const SAMPLE = { bands: 7, rowsInBand: 3 };

/** A slice shows an object if it stands this far above its noise. */
const SHOWS = 2;

export interface Sample {
  bands: Band[];
  /** The slice with the most in it. */
  strongest: Slice;
  strongestRow: number;
  lacksAir: boolean;
  /** The share of the readings that say something. */
  known: number;
}

/** The rows of each band. */
export function sampledRows([first, end]: Interval): number[][] {
  const rows = end - first;
  const [bands, count] = [Math.min(rows, SAMPLE.bands), Math.min(rows, SAMPLE.bands * SAMPLE.rowsInBand)];
  const all = Array.from({ length: count }, (_, k) => first + Math.floor(((k + 0.5) * rows) / count));
  return Array.from({ length: bands }, (_, band) =>
    all.filter((__, k) => Math.floor(((k + 0.5) * bands) / count) === band),
  );
}

export function meanOf(bands: Band[]): Band {
  if (bands.length === 1) return bands[0];
  const sum = new Float64Array(bands[0].data.length);
  for (const { data } of bands) for (let i = 0; i < sum.length; i++) sum[i] += data[i] / bands.length;
  return { data: sum, shape: bands[0].shape, row: bands.reduce((total, { row }) => total + row, 0) / bands.length };
}

/** Undefined where every row is blank. */
export async function takeSample(
  rows: number[][],
  sliceAt: (row: number) => Promise<Slice>,
): Promise<Sample | undefined> {
  const bands: Band[] = [];
  let [best, most, lacksAir] = [undefined as Pick<Sample, 'strongest' | 'strongestRow'> | undefined, -1, false];
  let known = 0;
  for (const band of rows) {
    const own: Band[] = [];
    for (const row of band) {
      const slice = await sliceAt(row);
      known += 1 - slice.leftOut / slice.data.length;
      if (isBlank(slice)) continue;
      own.push({ data: slice.data, shape: slice.shape, row });
      lacksAir ||= slice.lacksAir;
      // A dead pixel would sway a mean of squares.
      const mass = slice.data.reduce((sum, value) => sum + Math.sqrt(Math.abs(value)), 0);
      if (mass > most) [best, most] = [{ strongest: slice, strongestRow: row }, mass];
    }
    if (own.length > 0) bands.push(meanOf(own));
  }
  return best && { ...best, bands, lacksAir, known: known / rows.flat().length };
}

export const showsObject = ({ strongest }: Sample): boolean => rms(strongest.data) > SHOWS * strongest.noise;

/** For an object that lies between the sampled rows: the wanted rows that vary at least half as much as any. */
export async function rowsWithObject(reader: Reader): Promise<Interval> {
  const [{ picked }, spreads] = [reader.layout, [] as number[]];
  for (const row of placesIn(picked)) {
    const known = (await reader.read(row)).sinogram.data.filter((value) => !Number.isNaN(value));
    const level = total(known) / known.length;
    spreads.push(rms(known.map((value) => value - level)) || 0);
  }
  const least = spreads.reduce((a, b) => Math.max(a, b)) / 2;
  return [
    picked[0] + spreads.findIndex((spread) => spread >= least),
    picked[0] + spreads.findLastIndex((spread) => spread >= least) + 1,
  ];
}
