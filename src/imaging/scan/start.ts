/**
 * The start of a reconstruction: values whose back-projection is the filtered back-projection. The scan is resampled as
 * half a turn of parallel views, filtered there, and read back along its own rays, each for its share of all lines.
 */
import type { Picture } from '../arrays.js';
import { mended } from './faults.js';
import { DEGREE, offsetOf, readLines, Turn, type Geometry } from './lines.js';
import { rampFiltered } from './ramp.js';
import { rowOf } from './sinogram.js';

export interface Rays extends Geometry {
  angles: number[];
  /** The object ends within this many detector widths of the axis. */
  radius: number;
  isTruncated: boolean;
}

/** [2 · reach + 1 offsets, angles]. Past the last line that was measured, a view falls to 0 as a cylinder's does. */
function parallelViews(
  sinogram: Picture,
  turn: Turn,
  rays: Rays,
  angles: number[],
  reach: number,
  middle: number,
): Picture {
  const views = { data: new Float64Array((2 * reach + 1) * angles.length), shape: [2 * reach + 1, angles.length] };
  const back = new Float64Array(angles.length);
  for (let k = 0; k <= 2 * reach; k++) {
    const front = readLines(sinogram, turn, rays, k - middle, angles, 0, rowOf(views, k));
    readLines(sinogram, turn, rays, middle - k, angles, 180, back).forEach((value, view) => {
      if (!Number.isNaN(value)) front[view] = Number.isNaN(front[view]) ? value : (front[view] + value) / 2;
    });
  }
  for (let view = 0; view < angles.length; view++) {
    for (const [end, inwards] of [
      [0, 1],
      [2 * reach, -1],
    ]) {
      const at = (depth: number): number => (end + inwards * depth) * angles.length + view;
      let known = 0;
      while (known < reach && Number.isNaN(views.data[at(known)])) known++;
      for (let depth = 0; known < reach && depth < known; depth++)
        views.data[at(depth)] = views.data[at(known)] * Math.sqrt(depth / known);
    }
  }
  const { data } = mended(views);
  return { ...views, data: data.map((value) => value || 0) };
}

export function startFor(sinogram: Picture, rays: Rays): Float64Array {
  const [[detectors, views], { angles, center, divergence }] = [sinogram.shape, rays];
  const turn = new Turn(angles);
  if (!divergence && !turn.overlaps && !rays.isTruncated) return rampFiltered(sinogram, Math.PI / views);

  // The offsets fall on the detectors of parallel rays, and the angles on even views.
  const reach = Math.ceil(Math.max(rays.radius, -offsetOf(rays, 0), offsetOf(rays, detectors - 1))) + 1;
  const [middle, count] = [reach + center - Math.round(center), Math.max(Math.round((views * 180) / turn.span), 1)];
  const even = Array.from({ length: count }, (_, k) => turn.angles[0] + (180 * k) / count);
  const parallel = parallelViews(sinogram, turn, rays, even, reach, middle);
  const filtered = { ...parallel, data: rampFiltered(parallel) };
  const [half, about] = [new Turn(even), { center: middle, divergence: 0 }];
  const [start, [front, back, opposite]] = [
    new Float64Array(sinogram.data.length),
    [0, 1, 2].map(() => new Float64Array(views)),
  ];
  for (let d = 0; d < detectors; d++) {
    const [offset, fan] = [offsetOf(rays, d), Math.atan((d - center) * divergence)];
    const share = (Math.cos(fan) ** 3 * turn.span * DEGREE) / views;
    readLines(filtered, half, about, offset, angles, -fan / DEGREE, front);
    readLines(filtered, half, about, -offset, angles, 180 - fan / DEGREE, back);
    readLines(sinogram, turn, rays, -offset, angles, 180 - fan / DEGREE, opposite);
    for (let view = 0; view < views; view++)
      start[d * views + view] = (front[view] || back[view] || 0) * (Number.isNaN(opposite[view]) ? share : share / 2);
  }
  return start;
}
