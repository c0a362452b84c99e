// Whether `auto` chooses well between sweeps and the finisher: it should take at most twice the better of the two, or 5 ms.
import { existsSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { loadProblem, project, readArrayFile } from '../../dist/node.js';
import { distance } from '../support/algebra.mjs';
import { median } from './measure.mjs';
import { PROBLEMS } from './problems.mjs';

/** Maros and Mészáros's LISWET1: the nearest convex sequence to a wavy root. */
function liswet(length) {
  const point = new Float64Array(length).map((_, i) => Math.sqrt(i / (length - 1)) + 0.1 * Math.sin(i + 1));
  return { point, constraints: [{ operator: { type: 'difference', order: 2 }, set: { type: 'box', lower: 0 } }] };
}

const BUILT_IN = { ...PROBLEMS, LISWET1: () => liswet(10_002) };

/** A folder holds a `problem.json`, and perhaps an `expected.npy`. */
async function caseOf(name) {
  if (name in BUILT_IN) return { problem: BUILT_IN[name]() };
  const [file, notes] = [join(name, 'expected.npy'), join(name, 'expected.json')];
  return {
    problem: await loadProblem(join(name, 'problem.json')),
    answer: existsSync(file) ? (await readArrayFile(file)).data : undefined,
    scale: existsSync(notes) ? JSON.parse(readFileSync(notes, 'utf8')).scale : undefined,
  };
}

async function timedSolve(problem, options) {
  const results = [await project(problem, options)];
  while (results.length < 15 && results.length * results[0].seconds < 1) results.push(await project(problem, options));
  return { ...results[0], ms: 1000 * median(results.map(({ seconds }) => seconds)) };
}

export async function handover(names = Object.keys(BUILT_IN), tolerance = 1e-4) {
  const rows = [];
  for (const name of names) {
    const { problem, answer, scale } = await caseOf(name);
    const auto = await timedSolve(problem, { backend: 'cpu', tolerance });
    const row = { problem: basename(name), status: auto.status, 'auto ms': auto.ms };
    let best = Infinity;
    for (const finisher of ['off', 'always']) {
      // One that takes much longer than `auto` is no rival.
      const { status, x, ms } = await timedSolve(problem, {
        backend: 'cpu',
        tolerance,
        finisher,
        timeLimit: 0.1 + auto.ms / 500,
      });
      const isRight =
        status === auto.status &&
        (status !== 'solved' || distance(x, answer ?? auto.x) <= 100 * tolerance * (scale ?? auto.distance));
      row[`${finisher} ms`] = isRight ? ms : status === 'solved' ? 'wrong' : status;
      if (isRight) best = Math.min(best, ms);
    }
    rows.push({ ...row, 'over the better': auto.ms / Math.max(best, 2.5) || '' });
  }
  return rows;
}
