import code from '../../../shaders/operators/radon.wgsl?raw';
import type { Operator } from '../../problem/model.js';
import type { Builder } from '../dispatch.js';
import { identity } from './entrywise.js';
import { addTo, assignTo, type GpuOperator, type Product } from './operator.js';

/** Some drivers cut long loops short, so more angles than this go in several dispatches. */
const MOST_ANGLES = 4096;

export function radon(operator: Operator<'radon'>, builder: Builder): GpuOperator {
  const { rows, cols, height, width, detectors, center, cosines, sines } = operator;
  const { buffers } = builder;
  const table = [...cosines].flatMap((cos, k) => [cos, sines[k], 1 / Math.max(Math.abs(cos), Math.abs(sines[k])), 0]);
  const [directions, angles, byAngle] = [
    buffers.upload(Float32Array.from(table)),
    cosines.length,
    buffers.vector(rows),
  ];
  const run =
    (entry: string, count: number, turns: number, first = 0): Product =>
    (input, sink) => {
      const end = Math.min(first + MOST_ANGLES, angles);
      const geometry = {
        height,
        width,
        detectors,
        angles,
        center: Math.floor(center),
        rest: center - Math.floor(center),
        first,
        end,
      };
      return builder.each([...sink, { code, bindings: { directions, geometry, input } }], count, 4 * turns, entry);
    };
  const firsts = Array.from({ length: Math.ceil(angles / MOST_ANGLES) }, (_, k) => k * MOST_ANGLES);
  const sums = firsts.length > 1 ? buffers.vector(cols) : undefined;
  const back = (first: number): Product => run('adjoint', cols, Math.min(angles, MOST_ANGLES), first);
  return {
    forward: run('forward', rows, Math.max(height, width)),
    adjoint: (input, sink) => [
      ...run('byAngle', rows, 1)(input, assignTo(byAngle)),
      ...firsts.flatMap((first) => back(first)(byAngle, !sums ? sink : first === 0 ? assignTo(sums) : addTo(sums, 1))),
      ...(sums ? identity({ kind: 'identity', rows: cols, cols }, builder).forward(sums, sink) : []),
    ],
  };
}
