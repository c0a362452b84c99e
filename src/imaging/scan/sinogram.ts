/** Measures of one [detectors, views] sinogram. */
import type { Picture } from '../arrays.js';
import { extremes } from '../layout.js';
import { median, quantile } from '../statistics.js';

/** Ways of discretising the Radon transform differ by about this share of the data. */
export const MODEL_ERROR = 0.004;
/** The noise is estimated from about this many readings. */
const NOISE_SAMPLES = 30_000;
/** An edge is this share of the detectors. Air there varies by less than so many σ and this share of the range. */
export const EDGE = { share: 0.02, sigmas: 6, range: 0.03 };
/** A steady level below this share of the range is a background, and no part of the object. */
export const BACKGROUND = 0.1;

export const rowOf = ({ data, shape: [, views] }: Picture, detector: number): Float64Array =>
  data.subarray(detector * views, (detector + 1) * views);

/**
 * From fourth differences along the detectors, for a reading whose `counts` are 1. NaN is left out, and so is empty
 * air that was never measured, which holds exact zeros.
 */
export function scanNoise({ data, shape: [, views] }: Picture, counts?: Float32Array): number {
  const step = Math.ceil(data.length / NOISE_SAMPLES);
  const sizes = new Float64Array(Math.ceil(data.length / step));
  let count = 0;
  for (let i = 2 * views; i < data.length - 2 * views; i += step) {
    const size = Math.abs(
      data[i - 2 * views] + data[i + 2 * views] - 4 * (data[i - views] + data[i + views]) + 6 * data[i],
    );
    if (data[i] !== 0 && size >= 0) sizes[count++] = counts ? size * Math.sqrt(counts[i]) : size;
  }
  return median(sizes.subarray(0, count)) / (0.6745 * Math.sqrt(70));
}

/** What the outermost detectors of one side saw, over the views. */
export interface Edge {
  level: number;
  least: number;
  /** It does not change as the object turns. */
  isSteady: boolean;
  isBackground: boolean;
  /** Line integrals show the object there. */
  isCovered: boolean;
}

/** Whether the object reaches past the detectors. */
export const isCut = ({ edges }: { edges: Edge[] }): boolean => edges.some(({ isCovered }) => isCovered);

export function edgesOf(sinogram: Picture, noise: number): Edge[] {
  const [[detectors], { low, high }] = [sinogram.shape, extremes(sinogram.data)];
  const slack = EDGE.sigmas * noise + EDGE.range * (high - low);
  const depths = Array.from({ length: Math.ceil(EDGE.share * detectors) }, (_, depth) => depth);
  return [0, 1].map((side) => {
    const rows = depths.map((depth) => rowOf(sinogram, side ? detectors - 1 - depth : depth));
    const [level, [least, most]] = [median(rows.map(median)), [0.03, 0.97].map((share) => quantile(rows[0], share))];
    const isSteady = most - least <= slack;
    const isBackground = isSteady && level <= BACKGROUND * (high - low);
    return { level, least, isSteady, isBackground, isCovered: most > slack && !isBackground };
  });
}
