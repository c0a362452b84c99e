/** A block step that reads a dense matrix once, for an entry-wise set or cost, a 2-ball or a second-order cone. */
import addUpShader from '../../shaders/one-pass/add-up.wgsl?raw';
import entrywiseShader from '../../shaders/one-pass/entrywise.wgsl?raw';
import gatherShader from '../../shaders/one-pass/gather.wgsl?raw';
import planShader from '../../shaders/one-pass/plan.wgsl?raw';
import commitShader from '../../shaders/one-pass/round-commit.wgsl?raw';
import roundShader from '../../shaders/one-pass/round.wgsl?raw';
import { REDUCE, type Builder, type Dispatch, type Fragment } from './dispatch.js';
import type { WholeMatrix } from './operators/operator.js';
import type { GpuSet } from './sets/set.js';

/** Fewer rows give too few workgroups to fill a GPU, and more give too long a loop over the slices. */
const ROWS = { least: 512, most: 2 ** 15 };
/** An invocation holds this many vec4s of a row in registers, and as many for each sum. */
const MOST_QUADS = 16;
/** With this many rows to a slice for each sum, writing and reading the sums adds an eighth to the matrix's bytes. */
const SLICE_ROWS = 16;

export interface StepParts {
  duals: Fragment;
  steps: Fragment;
  outputs: Fragment;
  u: GPUBuffer;
  base: GPUBuffer;
  work: GPUBuffer;
}

export function suitsOnePass(rows: number, cols: number, target: GpuSet, { tuning }: Builder): boolean {
  const fits =
    rows >= ROWS.least &&
    rows <= ROWS.most &&
    cols >= 4 * tuning.workgroup &&
    cols <= 4 * MOST_QUADS * tuning.workgroup;
  return tuning.tiles && fits && (target.entrywise ?? target.round) !== undefined;
}

/** Returns what makes the step's dispatches. `project` commits an entry-wise target from `work`. */
export function onePass(
  { matrix, lastRow }: WholeMatrix,
  rows: number,
  cols: number,
  { entrywise, round }: GpuSet,
  builder: Builder,
): (parts: StepParts, project: Dispatch[]) => Dispatch[] {
  const [quads, sums] = [Math.ceil(cols / 4), entrywise ? 1 : 2];
  const count = Math.ceil(rows / (sums * SLICE_ROWS));
  const [plan, partials, cut] = [4 * rows, 4 * count * sums * quads, 4].map((length) => builder.buffers.vector(length));
  const constants = { code: `const QUADS = ${Math.ceil(quads / builder.tuning.workgroup)}u; const SUMS = ${sums}u;` };
  const weighing: Fragment[] = entrywise
    ? [...entrywise, { code: entrywiseShader }]
    : [
        {
          code: roundShader,
          bindings: {
            center: round!.center,
            cut,
            shape: {
              centerStride: round!.centerStride,
              radius: round!.radius,
              slope: round!.slope,
              items: rows - round!.slope,
            },
          },
        },
      ];
  return ({ duals, steps, outputs, u, base, work }, project) => {
    const gather = { rows, quads, sliceRows: sums * SLICE_ROWS };
    const slices = { count, sums, quads };
    return [
      ...builder.each([duals, steps, { code: planShader, bindings: { plan, base } }], rows),
      builder.dispatch(
        [
          REDUCE,
          constants,
          ...weighing,
          { code: gatherShader, bindings: { plan, input: u, matrix, work, partials, gather } },
        ],
        count,
        2 * rows * cols,
      ),
      ...(entrywise
        ? project
        : [
            builder.dispatch(
              [REDUCE, duals, outputs, ...weighing, { code: commitShader, bindings: { plan, work } }],
              1,
              8 * rows,
            ),
          ]),
      ...builder.each(
        [{ code: addUpShader, bindings: { partials, lastRow, cut, displacement: u, slices } }],
        quads,
        4 * count,
      ),
    ];
  };
}
