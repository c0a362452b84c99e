// Large problems that need the finisher or a long proof, each in a process of its own so that its memory can be read.
import { basename, join } from 'node:path';
import { loadProblem, project, readArrayFile } from '../../dist/node.js';
import { distance } from '../support/algebra.mjs';
import { denseOperator } from '../support/problems.mjs';
import { seeded } from '../support/random.mjs';
import { inOwnProcess } from './measure.mjs';

/** Boundary control of Poisson's equation, like Maros and Mészáros's CONT problems. */
function poissonControl(side) {
  const [indptr, indices, data] = [[0], [], []];
  for (let row = 1; row < side - 1; row++) {
    for (let at = row * side + 1; at < (row + 1) * side - 1; at++) {
      indptr.push(indices.push(at - side, at - 1, at, at + 1, at + side));
      data.push(-1, -1, 4, -1, -1);
    }
  }
  const bump = (k) => (k / (side - 1)) * (k / (side - 1) - 1);
  const matrix = { shape: [indptr.length - 1, side * side], indptr, indices, data };
  return {
    point: Float64Array.from({ length: side * side }, (_, at) => 3 + 5 * bump(at % side) * bump(Math.floor(at / side))),
    constraints: [
      { operator: { type: 'sparse', matrix }, set: { type: 'point', value: 20 / side ** 2 } },
      { set: { type: 'box', lower: 0, upper: 3.5 } },
    ],
  };
}

const CASES = {
  'isotonic regression, 1,000,000 points': () => ({
    point: seeded(1)
      .vector(1e6)
      .map((value, i) => value + i / 1e6),
    constraints: [{ operator: { type: 'gradient' }, set: { type: 'box', lower: 0 } }],
  }),
  'Poisson control, 200²': () => poissonControl(200),
  'infeasible, 3 × 1500²': () => {
    const random = seeded(1);
    const sets = [
      { type: 'box', lower: -1, upper: 1 },
      { type: 'ball', radius: 1 },
      { type: 'cone', apex: 100 },
    ];
    return {
      point: random.vector(1500),
      constraints: sets.map((set) => ({ operator: denseOperator(random, 1500, 1500), set })),
    };
  },
};

export async function solveCase(name) {
  const { status, iterations, evidence, seconds } = await project(CASES[name](), { backend: 'cpu' });
  return { problem: name, status, sweeps: iterations, factorisations: evidence.factorisations, seconds };
}

/** Sweeps alone, until the error against a folder's `expected.npy` stays below `error`. */
export async function sweepsToError(folders, error) {
  const rows = [];
  for (const folder of folders) {
    const problem = await loadProblem(join(folder, 'problem.json'));
    const answer = (await readArrayFile(join(folder, 'expected.npy'))).data;
    const errors = [];
    const onProgress = ({ iterations }, peek) => errors.push(peek().then(({ x }) => [iterations, distance(x, answer)]));
    const result = await project(problem, {
      backend: 'cpu',
      finisher: 'off',
      tolerance: error / 1000,
      checkEvery: 8,
      onProgress,
    });
    const [last] = (await Promise.all(errors)).findLast(([, apart]) => apart > error * result.distance) ?? [0];
    rows.push({ problem: basename(folder), sweeps: last + 8 });
  }
  return rows;
}

export async function finisher() {
  const rows = [];
  for (const name of Object.keys(CASES)) rows.push(await inOwnProcess(import.meta.url, 'solveCase', name));
  return rows;
}
