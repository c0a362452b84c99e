/** Turns what a scanner delivers into binned line integrals, with NaN where a reading says nothing. */
import { describe } from '../../base/messages.js';
import type { StoredArray } from '../../base/stored.js';
import { ProblemError } from '../../index.js';
import type { Picture } from '../arrays.js';
import type { ScanOptions } from './options.js';
import { readFrames, stackOf, type Stack } from './stack.js';
import { readLayout, type Layout } from './units.js';

export interface Readings {
  /** [detectors, views]. It may be the caller's own array. */
  sinogram: Picture;
  /** Of intensities: each detector's open beam. Where the air's level is still to be found, 1. */
  beam?: Float64Array;
}

/** With this many frames, each detector's highest and lowest are dropped, as one of them may be a spike. */
const TRIMMED_FRAMES = 5;

function levelOf(frames: Float64Array): number {
  const known = frames.filter((value) => !Number.isNaN(value)).sort();
  const kept = known.length >= TRIMMED_FRAMES ? known.subarray(1, -1) : known;
  return kept.reduce((a, b) => a + b, 0) / kept.length;
}

/** One for each detector of the row. */
async function levelsOf(frames: Stack | undefined, row: number): Promise<Float64Array | undefined> {
  if (!frames) return undefined;
  const [{ data }, [, detectors, count]] = [await frames.read(row % frames.shape[0], 1), frames.shape];
  return new Float64Array(detectors).map((_, d) => levelOf(data.subarray(d * count, (d + 1) * count)));
}

/** The mean of those readings in each bin that say something. */
export function binned(rows: Readings[], bin: number): Readings {
  if (rows.length === 1 && bin === 1) return rows[0];
  const [detectors, views] = [Math.floor(rows[0].sinogram.shape[0] / bin), rows[0].sinogram.shape[1]];
  const [sums, counts, beams] = [detectors * views, detectors * views, detectors].map(
    (length) => new Float64Array(length),
  );
  for (const { sinogram, beam } of rows) {
    for (let d = 0; d < detectors * bin; d++) {
      const to = Math.floor(d / bin);
      if (beam && beam[d] > 0) beams[to] += beam[d];
      for (let view = 0; view < views; view++) {
        if (Number.isNaN(sinogram.data[d * views + view])) continue;
        sums[to * views + view] += sinogram.data[d * views + view];
        counts[to * views + view]++;
      }
    }
  }
  return {
    sinogram: { data: sums.map((sum, i) => sum / counts[i]), shape: [detectors, views] },
    beam: rows[0].beam && beams,
  };
}

export class Reader {
  readonly layout: Layout;
  readonly views: number;
  private readonly stack: Stack;
  private readonly flat?: Stack;
  private readonly dark?: Stack;

  constructor(
    stored: StoredArray,
    private readonly options: ScanOptions,
  ) {
    this.stack = stackOf(stored, 'sinogram', options);
    const [{ shape }, { transmission }] = [this.stack, options];
    [this.flat, this.dark] = [readFrames(options, 'flat', shape), readFrames(options, 'dark', shape)];
    if (
      typeof (transmission ?? false) !== 'boolean' &&
      !(Number.isFinite(transmission) && (transmission as number) > 0)
    )
      throw new ProblemError('transmission', `the open beam must be above 0, not ${describe(transmission)}`);
    if (this.flat && typeof transmission === 'number')
      throw new ProblemError('transmission', 'gives the open beam, and so does flat; give one of them');
    if (this.dark && !this.flat && !transmission)
      throw new ProblemError(
        'dark',
        'belongs to intensities; also pass --flat (flat) or --transmission (transmission)',
      );
    [this.layout, this.views] = [readLayout(options, shape[0], shape[1]), shape[2]];
  }

  private rowsBehind(row: number): number[] {
    const { firstRow, rowBin } = this.layout;
    return Array.from({ length: rowBin }, (_, k) => firstRow + row * rowBin + k);
  }

  /** Lets a file gather these binned rows. */
  async expect(rows: readonly number[], onProgress?: (done: number) => void): Promise<void> {
    const own = rows.flatMap((row) => this.rowsBehind(row));
    for (const frames of [this.flat, this.dark]) if (frames && frames.shape[0] > 1) await frames.expect(own);
    await this.stack.expect(own, onProgress);
  }

  private async unbinned(row: number): Promise<Readings> {
    const [{ data: values, shape }, { transmission }] = [await this.stack.read(row, 1), this.options];
    const [, detectors, views] = shape;
    if (!this.flat && !transmission) return { sinogram: { data: values, shape: [detectors, views] } };
    const [flat, dark] = [await levelsOf(this.flat, row), await levelsOf(this.dark, row)];
    const beam = new Float64Array(detectors).map((_, d) =>
      flat || transmission !== true ? (flat?.[d] ?? (transmission as number)) - (dark?.[d] ?? 0) : 1,
    );
    const data = new Float64Array(values.length);
    for (let d = 0, i = 0; d < detectors; d++) {
      for (let view = 0, floor = dark?.[d] ?? 0; view < views; view++, i++)
        data[i] = beam[d] > 0 && values[i] > floor ? Math.log(beam[d] / (values[i] - floor)) : NaN;
    }
    return { sinogram: { data, shape: [detectors, views] }, beam };
  }

  async read(row: number): Promise<Readings> {
    const rows: Readings[] = [];
    for (const each of this.rowsBehind(row)) rows.push(await this.unbinned(each));
    return binned(rows, this.layout.bin);
  }
}
