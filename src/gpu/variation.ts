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
import { declared, REDUCE, type Dispatch, type Fragment } from './dispatch.js';
import { searchedSet, THRESHOLD, THRESHOLD_PASSES } from './sets/search.js';
import type { GpuSet, Projection, SetContext } from './sets/set.js';

export interface Variation {
  shares: number;
  /** A probe stops before it changes anything. Given the last sweep's u, the step also extrapolates from it. */
  step(duals: Fragment, outputs: Fragment, displacement: GPUBuffer, probe: boolean, current?: GPUBuffer): Projection;
  /** Fills `projected` from the last step. */
  project: Dispatch[];
}

/** A tile's rows. Its first only serves the others. */
const ROWS = 32;
/** An axis with a longer stride would leave too few of a workgroup's columns their own. */
const WIDEST_HALO = 4;
/** Few enough for their shares of the restart test to add up quickly. */
const MOST_GROUPS = 1024;
const NO_AXIS = 4;

/** Picks the axes whose falls a workgroup shares; see commit.wgsl. */
function tilingOf(
  axes: Operator<'gradient'>['axes'],
  pixels: number,
  workgroup: number,
): { tiling: Fragment; tiles: Record<'across' | 'down' | 'count', number> } {
  const byStride = [...axes.keys()]
    .filter((axis) => axes[axis].length > 1)
    .sort((a, b) => axes[a].stride - axes[b].stride);
  const ACROSS = axes[byStride[0]]?.stride <= WIDEST_HALO ? byStride[0] : NO_AXIS;
  const DOWN = byStride.find((axis) => axis !== ACROSS && 2 * axes[axis].stride >= workgroup) ?? NO_AXIS;
  const { stride: line = pixels, length: height = 1 } = axes[DOWN] ?? {};
  const across = Math.ceil(line / (workgroup - (axes[ACROSS]?.stride ?? 0)));
  const down = Math.ceil(height / (ROWS - 1));
  return {
    tiling: declared({ ACROSS, DOWN, PIXELS: pixels, ROWS: DOWN === NO_AXIS ? 1 : ROWS }),
    tiles: { across, down, count: (across * down * pixels) / (line * height) },
  };
}

/** For a term that `isVariation`. `target` is its set or cost on the device. */
export function variation(
  term: Term,
  target: GpuSet,
  { builder, factor, wide }: SetContext,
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
  const hasCenter = 'cost' in term && (wide?.includes('center') || term.cost.center.some(Boolean));
  const common = [
    declared({ AXES: axes.length, STRIDES: strides, LENGTHS: sides, HAS_CENTER: hasCenter }),
    { code: commonShader, bindings: { stepSize, origin } },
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
  const { tiling, tiles } = tilingOf(axes, cols, builder.tuning.workgroup);
  const groups = Math.min(tiles.count, MOST_GROUPS);
  return {
    // The search records shares too, all of them 0.
    shares: Math.max(groups, search ? search.shares : 0),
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
      const committing = [
        duals,
        outputs,
        ...saved,
        REDUCE,
        tiling,
        { code: commitShader, bindings: { displacement, tiles } },
      ];
      const commit = probe ? [] : [builder.dispatch(committing, groups, 8 * cols)];
      return (extraPasses) => [...save, ...find(extraPasses), ...commit];
    },
  };
}
