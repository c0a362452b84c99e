import adjointShader from '../../../shaders/operators/cone-beam-adjoint.wgsl?raw';
import forwardShader from '../../../shaders/operators/cone-beam-forward.wgsl?raw';
import coneShader from '../../../shaders/operators/cone-beam.wgsl?raw';
import walkShader from '../../../shaders/operators/radon-walk.wgsl?raw';
import type { Operator } from '../../problem/model.js';
import type { Builder, Dispatch, Fragment } from '../dispatch.js';
import { assignTo, type GpuOperator, type Sink } from './operator.js';
import { chunksOf, summing } from './orbit.js';

/** An invocation takes this many rows or slices, which share their work in the plane. */
const TOGETHER = 4;

export function coneBeam(operator: Operator<'coneBeam'>, builder: Builder): GpuOperator {
  const { slices, height, width, detectorRows: rows, detectors, centerRow, centerSlice, spacing } = operator;
  builder.families.add('cone beam');
  const [chunks, rays] = [chunksOf(operator, builder), builder.buffers.vector(operator.rows)];
  const overChunks = summing(chunks, operator.cols, builder);
  const cone: Fragment = {
    code: coneShader,
    bindings: {
      cone: {
        slices,
        rows,
        centerRow,
        centerSlice,
        rise: 1 / operator.sliceDistance,
        squaredRadius: operator.radius ** 2,
      },
    },
  };
  const widen = (input: GPUBuffer, sink: Sink, visit: string): Dispatch[] =>
    chunks.flatMap(({ views, geometry }) =>
      builder.each([...sink, geometry(input), cone], views * rows * detectors, 3, visit),
    );
  return {
    forward: (input, sink) => [
      ...chunks.flatMap(({ views, geometry }) =>
        builder.each(
          [...assignTo(rays), geometry(input), cone, { code: walkShader }, { code: forwardShader }],
          views * Math.ceil(rows / TOGETHER) * detectors,
          8 * TOGETHER * Math.max(height, width),
          'traceRows',
        ),
      ),
      ...widen(rays, sink, 'readRay'),
    ],
    adjoint: (input, sink) => [
      ...widen(input, assignTo(rays), 'writeRay'),
      ...overChunks(
        ({ views, geometry }, into) =>
          builder.each(
            [...into, geometry(rays), cone, { code: adjointShader }],
            Math.ceil(slices / TOGETHER) * height * width,
            (8 * TOGETHER * views) / spacing ** 2,
            'gatherSlices',
          ),
        sink,
      ),
    ],
  };
}
