import adjointShader from '../../../shaders/operators/radon-adjoint.wgsl?raw';
import forwardShader from '../../../shaders/operators/radon-forward.wgsl?raw';
import parallelShader from '../../../shaders/operators/radon-parallel-adjoint.wgsl?raw';
import geometryShader from '../../../shaders/operators/radon.wgsl?raw';
import type { Operator } from '../../problem/model.js';
import { widening } from '../../problem/radon.js';
import { declared, type Builder, type Dispatch, type Fragment } from '../dispatch.js';
import { identity } from './entrywise.js';
import { addTo, assignTo, unfused, type GpuOperator, type Sink } from './operator.js';

/** The views in one dispatch, whose directions fill a uniform; and the rays in a workgroup, two of them for widening. */
const [VIEWS, RAYS] = [256, 16];
/** Up to this many views, a detector's readings share a cache line, and need no view-major copy. */
const FEW_VIEWS = 32;
/** The parallel adjoint's tile is this many pixels wide, and holds this many views at once. */
const [TILE, BATCH] = [16, 16];
/** With finer detectors, a tile's shadow would not fit in workgroup memory. */
const FINEST_SPACING = 0.25;

export function radon(operator: Operator<'radon'>, builder: Builder): GpuOperator {
  const { rows, cols, slices, height, width, detectors, center, spacing, divergence, cosines, sines } = operator;
  const [{ buffers }, angles] = [builder, cosines.length];
  const isTiled = builder.tuning.tiles && divergence === 0 && spacing >= FINEST_SPACING;
  builder.families.add(isTiled ? 'parallel Radon' : 'Radon');
  const byView = angles > FEW_VIEWS ? buffers.vector(rows) : undefined;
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
  const code = `${geometryShader}\nconst VIEWS = ${VIEWS}u;\nconst RAYS = ${RAYS}u;`;
  const chunks = Array.from({ length: Math.ceil(angles / VIEWS) }, (_, k) => {
    const [first, directions] = [k * VIEWS, buffers.vector(4 * VIEWS, true)];
    const views = Math.min(VIEWS, angles - first);
    const table = Array.from({ length: views }, (_, view) => [
      cosines[first + view],
      sines[first + view],
      widening(operator, first + view),
      0,
    ]);
    buffers.write(directions, Float32Array.from(table.flat()));
    return {
      views,
      groups: slices * views * Math.ceil(detectors / (RAYS - 2)),
      geometry: (input: GPUBuffer, firstGroup = 0, isByView = false): Fragment => ({
        code,
        bindings: {
          input,
          directions,
          geometry: { ...shared, ...strides[Number(isByView)], first, views, firstGroup },
        },
      }),
    };
  });

  const groupWork = 4 * RAYS * Math.max(height, width);
  const forward = (input: GPUBuffer, sinkAt: (firstGroup: number) => readonly Fragment[]): Dispatch[] =>
    chunks.flatMap(({ groups, geometry }, k) =>
      builder.inPortions(groups, groupWork, (first) => [
        ...sinkAt(k * chunks[0].groups + first),
        geometry(input, first),
        { code: forwardShader },
      ]),
    );
  const sums = chunks.length > 1 ? buffers.vector(cols) : undefined;
  const tileRows = (4 * builder.tuning.workgroup) / TILE;
  // The detectors on both sides of a pixel whose rays may touch it.
  const reach = 2 * Math.ceil(1 / spacing);
  const tiling = declared({ BATCH, REACH: reach, SHADOW: Math.ceil(Math.hypot(TILE, tileRows) / spacing) + reach + 2 });
  const gather = (
    { geometry, views }: (typeof chunks)[number],
    input: GPUBuffer,
    isByView: boolean,
    into: Sink,
  ): Dispatch[] =>
    isTiled
      ? builder.inPortions(
          slices * Math.ceil(width / TILE) * Math.ceil(height / tileRows),
          2 * reach * views * TILE * tileRows,
          (first) => [...into, geometry(input, first, isByView), tiling, { code: parallelShader }],
        )
      : builder.each(
          [...into, geometry(input, 0, isByView), { code: adjointShader }],
          cols,
          (4 * views) / spacing,
          'adjoint',
        );
  const adjoint = (input: GPUBuffer, sink: Sink, isByView = true): Dispatch[] => [
    ...chunks.flatMap((chunk, k) =>
      gather(chunk, input, isByView, !sums ? sink : k === 0 ? assignTo(sums) : addTo(sums, 1)),
    ),
    ...(sums ? identity({ kind: 'identity', rows: cols, cols }, builder).forward(sums, sink) : []),
  ];
  return {
    forward: (input, sink) => forward(input, () => unfused(sink)),
    fusing: { groups: chunks.reduce((total, { groups }) => total + groups, 0), forward, adjoint },
    adjoint: (input, sink) =>
      byView
        ? [
            ...builder.each(
              [...assignTo(byView), chunks[0].geometry(input), { code: adjointShader }],
              rows,
              1,
              'byView',
            ),
            ...adjoint(byView, sink),
          ]
        : adjoint(input, sink, false),
  };
}
