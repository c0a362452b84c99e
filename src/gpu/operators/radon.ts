import adjointShader from '../../../shaders/operators/radon-adjoint.wgsl?raw';
import forwardShader from '../../../shaders/operators/radon-forward.wgsl?raw';
import geometryShader from '../../../shaders/operators/radon.wgsl?raw';
import type { Operator } from '../../problem/model.js';
import { widening } from '../../problem/radon.js';
import { type Builder, type Dispatch, type Fragment } from '../dispatch.js';
import { identity } from './entrywise.js';
import { addTo, assignTo, unfused, type GpuOperator } from './operator.js';

/** The views in one dispatch, whose directions fill a uniform; and the rays in a workgroup, two of them for widening. */
const [VIEWS, RAYS] = [256, 16];
/** Up to this many views, a detector's readings share a cache line, and need no view-major copy. */
const FEW_VIEWS = 32;

export function radon(operator: Operator<'radon'>, builder: Builder): GpuOperator {
  const { rows, cols, slices, height, width, detectors, center, spacing, divergence, cosines, sines } = operator;
  const [{ buffers }, angles] = [builder, cosines.length];
  builder.families.add('Radon');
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
    viewStride: byView ? detectors : 1,
    detectorStride: byView ? 1 : angles,
  };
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
      geometry: (input: GPUBuffer, firstGroup = 0): Fragment => ({
        code,
        bindings: { input, directions, geometry: { ...shared, first, views, firstGroup } },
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
  return {
    forward: (input, sink) => forward(input, () => unfused(sink)),
    fusing: { groups: chunks.reduce((total, { groups }) => total + groups, 0), forward },
    adjoint: (input, sink) => [
      ...(byView
        ? builder.each([...assignTo(byView), chunks[0].geometry(input), { code: adjointShader }], rows, 1, 'byView')
        : []),
      ...chunks.flatMap(({ geometry, views }, k) => {
        const into = !sums ? sink : k === 0 ? assignTo(sums) : addTo(sums, 1);
        return builder.each(
          [...into, geometry(byView ?? input), { code: adjointShader }],
          cols,
          (4 * views) / spacing,
          'adjoint',
        );
      }),
      ...(sums ? identity({ kind: 'identity', rows: cols, cols }, builder).forward(sums, sink) : []),
    ],
  };
}
