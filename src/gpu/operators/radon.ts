import adjointShader from '../../../shaders/operators/radon-adjoint.wgsl?raw';
import forwardShader from '../../../shaders/operators/radon-forward.wgsl?raw';
import parallelShader from '../../../shaders/operators/radon-parallel-adjoint.wgsl?raw';
import walkShader from '../../../shaders/operators/radon-walk.wgsl?raw';
import type { Operator } from '../../problem/model.js';
import { declared, type Builder, type Dispatch, type Fragment } from '../dispatch.js';
import { assignTo, unfused, type GpuOperator, type Sink } from './operator.js';
import { chunksOf, summing, type Chunk } from './orbit.js';

/** The rays in a workgroup, two of them for widening. */
const RAYS = 16;
/** Up to this many views, a detector's readings share a cache line, and need no view-major copy. */
const FEW_VIEWS = 32;
/** The parallel adjoint's tile is this many pixels wide, and holds this many views at once. */
const [TILE, BATCH] = [16, 16];
/** With finer detectors, a tile's shadow would not fit in workgroup memory. */
const FINEST_SPACING = 0.25;

export function radon(operator: Operator<'radon'>, builder: Builder): GpuOperator {
  const { rows, cols, slices, height, width, detectors, spacing, divergence, cosines } = operator;
  const [{ buffers }, angles] = [builder, cosines.length];
  const isTiled = builder.tuning.tiles && divergence === 0 && spacing >= FINEST_SPACING;
  builder.families.add(isTiled ? 'parallel Radon' : 'Radon');
  const byView = angles > FEW_VIEWS ? buffers.vector(rows) : undefined;
  const chunks = chunksOf(operator, builder).map((chunk) => ({
    ...chunk,
    groups: slices * chunk.views * Math.ceil(detectors / (RAYS - 2)),
  }));

  const groupWork = 4 * RAYS * Math.max(height, width);
  const forward = (input: GPUBuffer, sinkAt: (firstGroup: number) => readonly Fragment[]): Dispatch[] =>
    chunks.flatMap(({ groups, geometry }, k) =>
      builder.inPortions(groups, groupWork, (first) => [
        ...sinkAt(k * chunks[0].groups + first),
        geometry(input, first),
        declared({ RAYS }),
        { code: walkShader },
        { code: forwardShader },
      ]),
    );
  const overChunks = summing(chunks, cols, builder);
  const tileRows = (4 * builder.tuning.workgroup) / TILE;
  // The detectors on both sides of a pixel whose rays may touch it.
  const reach = 2 * Math.ceil(1 / spacing);
  const tiling = declared({ BATCH, REACH: reach, SHADOW: Math.ceil(Math.hypot(TILE, tileRows) / spacing) + reach + 2 });
  const gather = ({ geometry, views }: Chunk, input: GPUBuffer, isByView: boolean, into: Sink): Dispatch[] =>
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
  const adjoint = (input: GPUBuffer, sink: Sink, isByView = true): Dispatch[] =>
    overChunks((chunk, into) => gather(chunk, input, isByView, into), sink);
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
