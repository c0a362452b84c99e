/** Moves a slice's readings onto the rays that the whole scan is solved for. */
import { DEGREE, Turn } from './lines.js';
import type { Slice } from './slice.js';

/** Views are merged while they move the rim of the image by less than this many detectors, which blurs nothing that shows. */
const UNSEEN_MOVE = 0.5;
/** Lanczos's kernel reaches this far. With fewer lobes, a shift would blur edges. */
const LOBES = 3;

/** The views that are too close to differ, in groups. Undefined where no two are. */
export function groupViews(angles: number[], detectors: number): { groups: number[][]; angles: number[] } | undefined {
  const [turn, widest] = [new Turn(angles), UNSEEN_MOVE / (detectors / 2) / DEGREE];
  const size = Math.floor(widest / turn.step);
  if (size < 2) return undefined;
  const places: number[][] = [];
  turn.angles.forEach((angle, k) => {
    const open = places.at(-1);
    if (open && open.length < size && angle - turn.angles[open[0]] < widest) open.push(k);
    else places.push([k]);
  });
  return {
    groups: places.map((group) => group.map((k) => turn.order[k])),
    angles: places.map((group) => group.reduce((sum, k) => sum + turn.angles[k], 0) / group.length),
  };
}

/** Each group's weighted mean, as one view. */
export function merged(slice: Slice, groups: number[][]): Slice {
  const [[detectors, views], usual] = [slice.shape, slice.shape[1] / groups.length];
  const [data, weights] = [new Float64Array(detectors * groups.length), new Float32Array(detectors * groups.length)];
  for (let d = 0, to = 0; d < detectors; d++) {
    for (const group of groups) {
      let [sum, weight] = [0, 0];
      for (const view of group) {
        const own = slice.weights?.[d * views + view] ?? 1;
        sum += own * slice.data[d * views + view];
        weight += own;
      }
      data[to] = weight > 0 ? sum / weight : slice.data[d * views + group[0]];
      weights[to++] = weight / usual;
    }
  }
  return { ...slice, data, shape: [detectors, groups.length], weights, noise: slice.noise / Math.sqrt(usual) };
}

const sinc = (x: number): number => (x === 0 ? 1 : Math.sin(Math.PI * x) / (Math.PI * x));

/** Detector d takes what lay at d + `shift`. Past the edges nothing was measured. */
export function shiftedAlong(slice: Slice, shift: number): Slice {
  const [[detectors, views], whole] = [slice.shape, Math.floor(shift)];
  const taps = Array.from({ length: 2 * LOBES }, (_, k) => shift - (whole + k + 1 - LOBES)).map(
    (x) => sinc(x) * sinc(x / LOBES),
  );
  const total = taps.reduce((a, b) => a + b);
  const [data, weights] = [new Float64Array(slice.data.length), new Float32Array(slice.data.length)];
  for (let d = 0; d < detectors; d++) {
    taps.forEach((tap, k) => {
      const from = Math.min(Math.max(d + whole + k + 1 - LOBES, 0), detectors - 1) * views;
      for (let view = 0; view < views; view++) data[d * views + view] += (tap / total) * slice.data[from + view];
    });
    const nearest = Math.round(d + shift);
    if (nearest < 0 || nearest >= detectors) continue;
    for (let view = 0; view < views; view++) weights[d * views + view] = slice.weights?.[nearest * views + view] ?? 1;
  }
  return { ...slice, data, weights };
}
