/** Total variation's block step in two passes over the duals, in place of a product, a projection and an adjoint. */
import searchShader from '../../shaders/variation/ball-search.wgsl?raw';
import ballShader from '../../shaders/variation/ball.wgsl?raw';
import commitShader from '../../shaders/variation/commit.wgsl?raw';
import commonShader from '../../shaders/variation/common.wgsl?raw';
import costShader from '../../shaders/variation/cost.wgsl?raw';
import measureShader from '../../shaders/variation/measure.wgsl?raw';
import projectShader from '../../shaders/variation/project.wgsl?raw';
import saveShader from '../../shaders/variation/save.wgsl?raw';
import savedShader from '../../shaders/variation/saved.wgsl?raw';
import { targetOf, type Operator, type Term } from '../problem/model.js';
import { toF32 } from './buffers.js';
import { declared, type Dispatch, type Fragment } from './dispatch.js';
import { searchedSet, THRESHOLD, THRESHOLD_PASSES } from './sets/search.js';
import type { GpuSet, Projection, SetContext } from './sets/set.js';

export interface Variation {
  shares: number;
  /** A probe stops before it changes anything. Given the last sweep's u, the step also extrapolates from it. */
  step(duals: Fragment, outputs: Fragment, displacement: GPUBuffer, probe: boolean, current?: GPUBuffer): Projection;
  /** Fills `projected` from the last step. */
  project: Dispatch[];
}

/** For a term that `isVariation`. `target` is its set or cost on the device. */
export function variation(
  term: Term,
  target: GpuSet,
  { builder, factor }: SetContext,
  { origin, stepSize, projected }: Record<'origin' | 'stepSize' | 'projected', GPUBuffer>,
): Variation {
  const [{ axes, rows, cols }, given, { buffers }] = [term.operator as Operator<'gradient'>, targetOf(term), builder];
  builder.families.add('variation');
  const isBall = given.kind === 'groupBall';
  const [before, ahead, lengths] = [cols, rows, isBall ? cols : 0].map((length) => buffers.vector(length));
  const threshold = buffers.vector(2, true);
  const [strides, sides] = (['stride', 'length'] as const).map((key) =>
    [0, 1, 2, 3].map((axis) => axes[axis]?.[key] ?? 1),
  );
  const common = [
    declared({ AXES: axes.length }),
    { code: commonShader, bindings: { axes: { strides, lengths: sides }, stepSize, origin } },
    ...(isBall ? [{ code: ballShader, bindings: { threshold } }] : [target.data!, { code: costShader }]),
  ];
  const saved = [...common, { code: savedShader, bindings: { before, ahead } }];
  const search =
    isBall &&
    searchedSet(
      {
        size: cols,
        blockSize: cols,
        passes: THRESHOLD_PASSES,
        fragments: [
          THRESHOLD,
          { code: searchShader, bindings: { lengths, threshold, ball: { radius: toF32(given.radius * factor) } } },
        ],
      },
      builder,
    );
  return {
    // The search records shares too, all of them 0.
    shares: Math.max(builder.tiles(cols).groups, search ? search.shares : 0),
    project: builder.each([...saved, { code: projectShader, bindings: { projected } }], cols, 8),
    step(duals, outputs, displacement, probe, current) {
      const saving = {
        code: saveShader,
        bindings: {
          displacement,
          before,
          ahead,
          current: current ?? displacement,
          saving: { opens: Number(current !== undefined) },
        },
      };
      const save = isBall
        ? builder.each([duals, saving, ...common, { code: measureShader, bindings: { lengths } }], cols, 4, 'measure')
        : builder.each([duals, saving, declared({ AXES: axes.length })], cols);
      const find = search ? search.bind([duals, outputs]) : () => [];
      const commit = probe
        ? []
        : [builder.sum([duals, outputs, ...saved, { code: commitShader, bindings: { displacement } }], cols)];
      return (extraPasses) => [...save, ...find(extraPasses), ...commit];
    },
  };
}
