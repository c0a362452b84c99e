/**
 * Finds readings that say nothing of the object: spikes, and detectors that are dead or erratic. A wire or a bead makes
 * as narrow a bump, but that bump moves on to other detectors as the object turns.
 */
import type { Picture } from '../arrays.js';
import { median, quantile, rms } from '../statistics.js';

/** A bump is up to this many detectors wide, and is measured against the detectors this far to each side. */
const WIDTH = 3;
/** A fault stands clear by so many σ and this share of the data, and by these multiples of its flanks' difference and of the usual step nearby. */
const CLEAR = { sigmas: 6, share: 0.02, flanks: 1.5, steps: 5 };
/** It rises and falls by this share of its height within one detector, which a round rod does not. */
const ABRUPT = 0.75;
/** A bump goes on in the next view where that has one of this share of its height. */
const ECHO = 1 / 3;
/** A detector that fails in this share of the views is not believed in the others. */
const ERRATIC = 0.1;
/** Nor is one that strays from its two neighbours this many times as far as the detectors near it do, in that share of the views. */
const STRAYING = { times: 3, near: 8 };
/** More views tell no more of that. */
const MOST_VIEWS = 128;
/** An object's shadow falls at least this steeply towards a gap, where dead detectors cut it off. */
const TAPER = 0.75;

/** Fills the NaN of one line linearly, and those at its ends from the nearest value if `toEnds`. */
function fillLine(data: Float64Array, first: number, step: number, length: number, toEnds: boolean): void {
  for (let k = 0, last = -1; k <= length; k++) {
    if (k < length && Number.isNaN(data[first + k * step])) continue;
    const isInside = last >= 0 && k < length;
    if (k > last + 1 && (isInside || (toEnds && k - last <= length))) {
      const [from, to] = [data[first + (last < 0 ? k : last) * step], data[first + (k < length ? k : last) * step]];
      for (let j = last + 1; j < k; j++) data[first + j * step] = from + ((to - from) * (j - last)) / (k - last);
    }
    last = k;
  }
}

/** With its NaN interpolated, along the detectors where that can be done. Without any, it is returned as it is. */
export function mended(sinogram: Picture): Picture {
  if (!sinogram.data.includes(NaN)) return sinogram;
  const [data, [detectors, views]] = [sinogram.data.slice(), sinogram.shape];
  for (let view = 0; view < views; view++) fillLine(data, view, views, detectors, false);
  for (let d = 0; d < detectors; d++) fillLine(data, d * views, 1, views, true);
  for (let view = 0; view < views; view++) fillLine(data, view, views, detectors, true);
  return { ...sinogram, data };
}

/** Exact zeros that cut into the object's shadow, and views that hold nothing else. */
function findZeros({ data, shape: [detectors, views] }: Picture, least: number, found: Set<number>): void {
  for (let view = 0; view < views; view++) {
    const at = (d: number): number => data[d * views + view];
    const isCut = (d: number, outwards: number): boolean => at(d) > least && at(d) > TAPER * at(d + outwards);
    for (let d = 0, first = 0; d <= detectors; d++) {
      if (d < detectors && at(d) === 0) continue;
      if (d - first === detectors || (d > first && isCut(first - 1, -1) && isCut(d, 1)))
        for (let dead = first; dead < d; dead++) found.add(dead * views + view);
      first = d + 1;
    }
  }
}

/** `reach` is how many detectors a point of the object can move from one view to the next. */
function findBumps(
  { data, shape: [detectors, views] }: Picture,
  least: number,
  reach: number,
  found: Set<number>,
): void {
  const apart = WIDTH * views;
  const heightAt = (i: number): number => data[i] - (data[i - apart] + data[i + apart]) / 2;
  const isClear = (i: number): boolean => {
    const height = heightAt(i);
    if (!(Math.abs(height) > least + CLEAR.flanks * Math.abs(data[i + apart] - data[i - apart]))) return false;
    const steps = Array.from(
      { length: 6 * WIDTH },
      (_, k) => (data[i + (k + 1 - 3 * WIDTH) * views] - data[i + (k - 3 * WIDTH) * views]) / height || 0,
    );
    const [rise, fall] = [
      Math.max(...steps.slice(2 * WIDTH, 3 * WIDTH)),
      -Math.min(...steps.slice(3 * WIDTH, 4 * WIDTH)),
    ];
    return Math.min(rise, fall) > ABRUPT && CLEAR.steps * median(steps.map(Math.abs)) < 1;
  };
  /** On a steep flank a single reading still shows, against its nearest neighbours in both directions. */
  const isLone = (i: number, view: number): boolean => {
    const across = (j: number): number =>
      data[j] - ((data[j - views] ?? data[j + views]) + (data[j + views] ?? data[j - views])) / 2;
    if (!(Math.abs(across(i)) > least)) return false;
    const along = data[i] - (data[view > 0 ? i - 1 : i + 1] + data[view + 1 < views ? i + 1 : i - 1]) / 2;
    const nearby = [-4, -3, -2, 2, 3, 4].map((away) => Math.abs(across(i + away * views)) || 0);
    return Math.abs(along / across(i) - 1) < ECHO && Math.abs(along) > least + CLEAR.steps * median(nearby);
  };
  /** A fault that is several detectors wide has neighbours in the next view too, but as many as it had before. */
  const movesOn = (i: number, next: number): boolean => {
    for (let away = -reach; away <= reach; away++) {
      const [there, before] = [heightAt(next + away * views) / heightAt(i), heightAt(i + away * views) / heightAt(i)];
      if (away !== 0 && there > ECHO && there > before + ECHO / 2) return true;
    }
    return false;
  };
  for (let d = 0; d < detectors; d++) {
    for (let view = 0, row = d * views, first = 0; view <= views; view++) {
      if (view < views && (isClear(row + view) || isLone(row + view, view))) continue;
      const moves = (): boolean =>
        view - first < views &&
        (first === 0 || movesOn(row + first, row + first - 1)) &&
        (view === views || movesOn(row + view - 1, row + view));
      if (view > first && !moves()) for (let i = row + first; i < row + view; i++) found.add(i);
      first = view + 1;
    }
  }
}

/** Detectors whose response is not a straight line. An offset alone is a stripe, and can be taken off. */
function findErratic({ data, shape: [detectors, views] }: Picture, least: number): number[] {
  const step = Math.ceil(views / MOST_VIEWS);
  const line = new Float64Array(Math.floor(views / step));
  const [peaks, flanks] = [0, 1].map(() => new Float64Array(detectors));
  const strays = peaks.map((_, d) => {
    for (let k = 0, i = d * views; k < line.length; k++, i += step)
      line[k] = data[i] - (data[i - views] + data[i + views]) / 2 || 0;
    peaks[d] = Math.max(...line) - median(line);
    for (let k = 0, i = d * views; k < line.length; k++, i += step)
      flanks[d] += (data[i + views] - data[i - views]) / line.length || 0;
    return quantile(line, 1 - ERRATIC) - quantile(line, ERRATIC);
  });
  return [...strays.keys()].filter((d) => {
    // A wire lingers on the detector where it turns back, but crosses the others on its way there.
    const isCrossed = [-1, 1].some(
      (side) => Math.min(peaks[d + 2 * side], peaks[d + 3 * side]) > ECHO * Math.max(peaks[d], strays[d]),
    );
    // So does the rim of a round object near the axis, whose least move changes a reading by up to the step across it.
    if (isCrossed || !(strays[d] > Math.max(least, Math.abs(flanks[d]), strays[d - 1], strays[d + 1]))) return false;
    const near = [
      strays.subarray(Math.max(d - STRAYING.near, 0), d - 1),
      strays.subarray(d + 2, d + 1 + STRAYING.near),
    ];
    return strays[d] > STRAYING.times * Math.max(...near.map(median));
  });
}

/** With these readings made NaN. */
export function without(sinogram: Picture, faults: Set<number>): Picture {
  if (faults.size === 0) return sinogram;
  const data = sinogram.data.slice();
  for (const i of faults) data[i] = NaN;
  return { ...sinogram, data };
}

/** Their indices. `step` is the angle between views, in degrees. */
export function findFaults(sinogram: Picture, noise: number, step: number): Set<number> {
  const [found, [detectors, views], size] = [new Set<number>(), sinogram.shape, rms(sinogram.data)];
  if (size === 0) return found;
  const least = CLEAR.sigmas * noise + CLEAR.share * size;
  findZeros(sinogram, least, found);
  findBumps(sinogram, least, Math.ceil((detectors * step * Math.PI) / 360) + 1, found);
  const failures = new Int32Array(detectors);
  for (const i of found) failures[Math.floor(i / views)]++;
  // Views that were lost whole count against no detector.
  const usual = median(failures);
  const failing = [...failures.keys()].filter((d) => failures[d] - usual > Math.max(ERRATIC * views, WIDTH));
  for (const d of [
    ...failing,
    ...(ERRATIC * views > WIDTH ? findErratic(mended(without(sinogram, found)), least) : []),
  ])
    for (let view = 0; view < views; view++) found.add(d * views + view);
  return found;
}
