/** What `radon` and `coneBeam` share: their views, in chunks whose directions fill a uniform. */
import geometryShader from '../../../shaders/operators/radon.wgsl?raw';
import type { Orbit } from '../../problem/model.js';
import { widening } from '../../problem/radon.js';
import type { Builder, Dispatch, Fragment } from '../dispatch.js';
import { identity } from './entrywise.js';
import { addTo, assignTo, type Sink } from './operator.js';

const VIEWS = 256;

export interface Chunk {
  views: number;
  geometry(input: GPUBuffer, firstGroup?: number, isByView?: boolean): Fragment;
}

export function chunksOf(orbit: Orbit, { buffers }: Builder): Chunk[] {
  const { height, width, detectors, center, spacing, divergence, cosines, sines } = orbit;
  const angles = cosines.length;
  const widestTilt = Math.max(Math.abs(center), Math.abs(detectors - 1 - center)) * spacing * divergence;
  const shared = {
    height,
    width,
    detectors,
    angles,
    spacing,
    divergence,
    center: Math.floor(center),
    rest: center - Math.floor(center),
    widest: Math.hypot(1, widestTilt),
  };
  const strides = [
    { viewStride: 1, detectorStride: angles },
    { viewStride: detectors, detectorStride: 1 },
  ];
  return Array.from({ length: Math.ceil(angles / VIEWS) }, (_, k) => {
    const [first, directions] = [k * VIEWS, buffers.vector(4 * VIEWS, true)];
    const views = Math.min(VIEWS, angles - first);
    const table = Array.from({ length: views }, (__, view) => [
      cosines[first + view],
      sines[first + view],
      widening(orbit, first + view),
      0,
    ]);
    buffers.write(directions, Float32Array.from(table.flat()));
    return {
      views,
      geometry: (input, firstGroup = 0, isByView = false) => ({
        code: `${geometryShader}\nconst VIEWS = ${VIEWS}u;`,
        bindings: {
          input,
          directions,
          geometry: { ...shared, ...strides[Number(isByView)], first, views, firstGroup },
        },
      }),
    };
  });
}

/** Adds up what each chunk gives the `cols` pixels, before a sink sees it. */
export function summing(
  chunks: Chunk[],
  cols: number,
  builder: Builder,
): (gather: (chunk: Chunk, into: Sink) => Dispatch[], sink: Sink) => Dispatch[] {
  if (chunks.length === 1) return (gather, sink) => gather(chunks[0], sink);
  const sums = builder.buffers.vector(cols);
  return (gather, sink) => [
    ...chunks.flatMap((chunk, k) => gather(chunk, k === 0 ? assignTo(sums) : addTo(sums, 1))),
    ...identity({ kind: 'identity', rows: cols, cols }, builder).forward(sums, sink),
  ];
}
