/** The small problems behind "The method". */
import {
  project,
  type Iterate,
  type Problem,
  type ProjectOptions,
  type Report,
  type Result,
  type SetInput,
} from 'dykstra-webgpu';
import { normals } from './random.js';

export interface Curve {
  x: number[];
  y: number[];
}

export function randomProblem(rows: number, cols: number, sets: SetInput[]): Problem {
  const normal = normals(2024);
  const draw = (length: number, scale: number): Float32Array => new Float32Array(length).map(() => scale * normal());
  const matrix = (): { data: Float32Array; shape: number[] } => ({
    data: draw(rows * cols, cols ** -0.5),
    shape: [rows, cols],
  });
  return {
    point: draw(cols, 3),
    constraints: sets.map((set) => ({ operator: { type: 'dense', matrix: matrix() }, set })),
  };
}

const twice = (set: SetInput): Problem => randomProblem(24, 60, [set, set]);

const EXAMPLES = {
  polyhedral: () => twice({ type: 'box', lower: -0.2, upper: 0.2 }),
  cones: () => twice({ type: 'cone' }),
  balls: () => twice({ type: 'ball', p: 1.5, radius: 1 }),
  degenerate: (): Problem => ({
    point: [1, -1, 1],
    constraints: [
      { operator: { type: 'diagonal', values: [1, 1, -1] }, set: { type: 'cone' } },
      { set: { type: 'box', lower: [0, null, null], upper: [0, null, null] } },
    ],
  }),
};
export type ExampleName = keyof typeof EXAMPLES;

/** The paper gives these in closed form; no solve would get near them. */
const DEGENERATE_DUALS = [
  [0, -1, -1],
  [1, 0, 0],
];

async function everyIterate(
  problem: Problem,
  options: ProjectOptions,
): Promise<{ result: Result; iterates: Iterate[] }> {
  const peeks: Promise<Iterate>[] = [];
  const onProgress: ProjectOptions['onProgress'] = (_, peek) => peeks.push(peek());
  const result = await project(problem, {
    backend: 'cpu',
    finisher: 'off',
    checkEvery: 1,
    history: true,
    onProgress,
    ...options,
  });
  return { result, iterates: await Promise.all(peeks) };
}

/** The path of x through every block step, for sets on x itself: each step moves x by the fall in its dual. */
export async function trace(problem: Problem): Promise<{ path: number[][]; answer: number[]; sweeps: number }> {
  const { result, iterates } = await everyIterate(problem, { method: 'cyclic', tolerance: 1e-4, maxIterations: 2000 });
  const path = [problem.point as number[]];
  iterates.forEach(({ duals }, sweep) =>
    duals.forEach((y, i) =>
      path.push(path[path.length - 1].map((value, k) => value + (iterates[sweep - 1]?.duals[i][k] ?? 0) - y[k])),
    ),
  );
  return { path, answer: [...result.x], sweeps: result.iterations };
}

export async function study(
  name: ExampleName,
): Promise<{ cyclic: Curve; accelerated: Curve; distance: Curve; rate: Report['rate'] }> {
  const problem = EXAMPLES[name]();
  const options = { tolerance: 1e-8, maxIterations: 3000 };
  const { result, iterates } = await everyIterate(problem, { ...options, method: 'cyclic' });
  const fast = await everyIterate(problem, options);
  const limit =
    name === 'degenerate' ? DEGENERATE_DUALS : (await project(problem, { backend: 'cpu', tolerance: 1e-13 })).duals;
  const residuals = ({ history }: Result): Curve => ({
    x: history!.map((c) => c.iterations),
    y: history!.map((c) => c.residual),
  });
  const cyclic = residuals(result);
  const gaps = iterates.map(({ duals }) =>
    Math.hypot(...duals.flatMap((y, i) => [...y].map((value, k) => value - limit[i][k]))),
  );
  return { cyclic, accelerated: residuals(fast.result), distance: { x: cyclic.x, y: gaps }, rate: result.rate };
}
