/** Makes one slice's readings ready for the fit: faults left out, stripes and the air's level taken off, and a weight for each. */
import type { Picture } from '../arrays.js';
import { median, rms } from '../statistics.js';
import { findFaults, mended, without } from './faults.js';
import { findFlicker } from './flicker.js';
import type { ScanOptions } from './options.js';
import type { Readings } from './readings.js';
import { edgesOf, MODEL_ERROR, scanNoise } from './sinogram.js';
import { findStripes } from './stripes.js';

/** Line integrals, [detectors, views]. Those that were left out are interpolated, and have a weight of 0. */
export interface Slice extends Picture {
  /** Absent where all are 1. */
  weights?: Float32Array;
  /** Of a reading of weight 1. */
  noise: number;
  leftOut: number;
  /** The root mean square of the detectors' offsets. */
  stripes: number;
  /** No edge showed the open beam, which was therefore guessed. */
  lacksAir: boolean;
}

/** Smoothing makes up for about a quarter of the model's error; the fit absorbs the rest. */
export const SMOOTHED_ERROR = MODEL_ERROR / 4;
/** Offsets below this share of the data leave no ring that shows. */
const FAINT_STRIPES = MODEL_ERROR / 10;

function shifted({ data, shape }: Picture, offsetAt: (detector: number, view: number) => number): Picture {
  const out = new Float64Array(data.length);
  for (let d = 0, i = 0; d < shape[0]; d++)
    for (let view = 0; view < shape[1]; view++, i++) out[i] = data[i] - offsetAt(d, view);
  return { data: out, shape };
}

/** A reading's variance is inverse to its count. That is taken from its neighbours too, or readings that came out high would weigh more. */
function weighByCounts(known: Picture, whole: Picture, beam: Float64Array): { weights: Float32Array; noise: number } {
  const [{ data }, [, views], usual] = [whole, whole.shape, median(beam.filter((value) => value > 0))];
  const weights = new Float32Array(data.length);
  for (let i = 0; i < data.length; i++) {
    const line = ((data[i - views] ?? data[i]) + data[i] + (data[i + views] ?? data[i])) / 3;
    weights[i] = (beam[Math.floor(i / views)] / usual) * Math.exp(-line);
  }
  const [open, floor] = [scanNoise(known, weights) ** 2, (SMOOTHED_ERROR * rms(data)) ** 2 || 1];
  // A weight of 1 goes to the usual ray through the object.
  let [logs, mass] = [0, 0];
  for (let i = 0; i < data.length; i++) {
    weights[i] = weights[i] > 0 ? 1 / (1 + open / floor / weights[i]) : 0;
    if (!(data[i] > 0 && weights[i] > 0)) continue;
    logs += data[i] * Math.log(weights[i]);
    mass += data[i];
  }
  const typical = Math.exp(logs / mass) || 1;
  return { weights: weights.map((weight) => weight / typical), noise: Math.sqrt(Math.max(floor / typical - floor, 0)) };
}

function blank(shape: number[]): Slice {
  const length = shape[0] * shape[1];
  return {
    data: new Float64Array(length),
    shape,
    weights: new Float32Array(length),
    noise: 0,
    leftOut: length,
    stripes: 0,
    lacksAir: false,
  };
}

export const isBlank = ({ data, leftOut }: Slice): boolean => leftOut === data.length;

/** `step` is the angle between views. */
export function prepareSlice(
  { sinogram, beam }: Readings,
  step: number,
  { outliers = true, flat, transmission }: ScanOptions,
): Slice {
  let [known, whole] = [sinogram, mended(sinogram)];
  const rough = scanNoise(known);
  const faults = outliers && !Number.isNaN(whole.data[0]) ? findFaults(whole, rough, step) : new Set<number>();
  if (faults.size > 0) {
    known = without(known, faults);
    whole = mended(known);
  }
  if (Number.isNaN(whole.data[0])) return blank(sinogram.shape);

  const flicker = beam && findFlicker(whole, rough, flat !== undefined || typeof transmission === 'number');
  if (flicker) [known, whole] = [known, whole].map((each) => shifted(each, (_, view) => flicker[view]));

  const findsAir = beam !== undefined && typeof transmission !== 'number';
  const edges = findsAir ? edgesOf(whole, rough) : [];
  const levels = edges.filter((edge) => (flat ? edge.isBackground : edge.isSteady)).map(({ level }) => level);
  const lacksAir = findsAir && !flat && levels.length === 0;
  const air = lacksAir ? Math.min(...edges.map(({ least }) => least)) : levels.length > 0 ? Math.min(...levels) : 0;
  const size = Math.sqrt(whole.data.reduce((sum, value) => sum + (value - air) ** 2, 0) / whole.data.length);
  const stripes = outliers ? findStripes(whole, FAINT_STRIPES * size) : undefined;
  if (stripes || air !== 0) {
    [known, whole] = [known, whole].map((each) => shifted(each, (d) => (stripes?.[d] ?? 0) + air));
  }

  const hasGaps = known.data.includes(NaN);
  const { weights, noise } = beam
    ? weighByCounts(known, whole, beam)
    : {
        weights: hasGaps ? new Float32Array(known.data.length).fill(1) : undefined,
        noise: known === sinogram ? rough : scanNoise(known),
      };
  let leftOut = 0;
  for (let i = 0; hasGaps && i < known.data.length; i++) {
    if (!Number.isNaN(known.data[i])) continue;
    weights![i] = 0;
    leftOut++;
  }
  return { ...whole, weights, noise, leftOut, stripes: stripes ? rms(stripes) : 0, lacksAir };
}
