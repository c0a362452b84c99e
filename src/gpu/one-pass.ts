/** A block step that reads a dense matrix once, for an entry-wise set or cost, a 2-ball or a second-order cone. */
import addUpShader from '../../shaders/one-pass/add-up.wgsl?raw';
import entrywiseShader from '../../shaders/one-pass/entrywise.wgsl?raw';
import gatherShader from '../../shaders/one-pass/gather.wgsl?raw';
import planShader from '../../shaders/one-pass/plan.wgsl?raw';
import commitShader from '../../shaders/one-pass/round-commit.wgsl?raw';
import roundShader from '../../shaders/one-pass/round.wgsl?raw';
import { declared, REDUCE, type Builder, type Dispatch, type Fragment } from './dispatch.js';
import type { WholeMatrix } from './operators/operator.js';
import type { GpuSet } from './sets/set.js';
import { overSlices } from './slices.js';

/** The vec4s that an invocation holds in registers, of rows and of sums together. */
const HELD_QUADS = 16;
/** Rows in a slice, for each sum. Writing and reading the sums adds a quarter to the matrix's bytes at the first, and an eighth at the second. */
const SLICE_ROWS = { fewest: 8, usual: 16 };
/** More slices fill no device further, and longer ones lose f32 accuracy. */
const [MOST_SLICES, LONGEST_SLICE] = [512, 1024];

export interface StepParts {
  duals: Fragment;
  steps: Fragment;
  outputs: Fragment;
  softening: Fragment;
  u: GPUBuffer;
  base: GPUBuffer;
  work: GPUBuffer;
}

export type OnePass = (parts: StepParts, project: Dispatch[]) => Dispatch[];

interface Layout {
  quads: number;
  sliceRows: number;
  slices: number;
  constants: Record<'LANES' | 'QUADS' | 'ROWS' | 'SUMS', number>;
}

function layoutFor(rows: number, cols: number, sums: number, builder: Builder): Layout | undefined {
  const [quads, { workgroup, wideWorkgroup, fullGroups }] = [Math.ceil(cols / 4), builder.tuning];
  const lanes = Math.min(2 ** Math.ceil(Math.log2(quads)), wideWorkgroup);
  const each = Math.ceil(quads / lanes);
  const together = [4, 2, 1].find((count) => each * (count + sums) <= HELD_QUADS);
  const filling = Math.min(SLICE_ROWS.usual * sums, 4 * Math.floor(rows / fullGroups / 4));
  const sliceRows = Math.max(SLICE_ROWS.fewest * sums, filling, 4 * Math.ceil(rows / MOST_SLICES / 4));
  const slices = Math.ceil(rows / sliceRows);
  if (!together || quads < workgroup || sliceRows > LONGEST_SLICE || !builder.takesVariant(slices)) return undefined;
  return { quads, sliceRows, slices, constants: { LANES: lanes, QUADS: each, ROWS: together, SUMS: sums } };
}

/** Returns what makes the step's dispatches, if one pass suits the matrix. `project` commits an entry-wise target from `work`. */
export function onePass(
  whole: () => WholeMatrix,
  rows: number,
  cols: number,
  { entrywise, round, shares }: GpuSet,
  builder: Builder,
): OnePass | undefined {
  const layout = (entrywise ?? round) && layoutFor(rows, cols, entrywise ? 1 : 2, builder);
  if (!layout) return undefined;
  builder.families.add('one-pass');
  const [{ quads, sliceRows, slices, constants }, { matrix, lastRow }] = [layout, whole()];
  const [plan, partials, cut] = [rows, slices * constants.SUMS * quads, 1 + slices].map((count) =>
    builder.buffers.vector(4 * count),
  );
  const weighing: Fragment[] = round
    ? [
        {
          code: roundShader,
          bindings: {
            center: round.center,
            cut,
            shape: {
              centerStride: round.centerStride,
              radius: round.radius,
              slope: round.slope,
              items: rows - round.slope,
              slices,
            },
          },
        },
      ]
    : [...entrywise!, { code: entrywiseShader }];
  return ({ duals, steps, outputs, softening, u, base, work }, project) => {
    const gather = {
      code: gatherShader,
      bindings: { plan, input: u, matrix, work, partials, gather: { rows, quads, sliceRows } },
    };
    const commit = { code: commitShader, bindings: { plan, work } };
    const addUp = { code: addUpShader, bindings: { partials, lastRow, cut, displacement: u } };
    return [
      ...builder.each([duals, steps, { code: planShader, bindings: { plan, base } }], rows),
      builder.dispatch([declared(constants), softening, ...weighing, gather], slices, 2 * rows * cols),
      ...(round ? [builder.dispatch([REDUCE, duals, outputs, ...weighing, commit], shares, 8 * rows)] : project),
      ...overSlices([declared({ SUMS: constants.SUMS }), addUp], slices, quads, builder),
    ];
  };
}
