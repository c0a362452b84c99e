// One solver on one problem at one tolerance, in a process of its own so that it can be stopped at the time cap.
// Loading code and restating the problem are not timed; the solver's own set-up is.
import { createRequire } from 'node:module';
import { project } from '../../dist/node.js';
import { toConic } from './conic.mjs';
import { timed } from './measure.mjs';
import { problemNamed } from './problems.mjs';

const SOLVERS = {
  dykstra: async (problem, _, tolerance) => async () => {
    const { x, iterations } = await project(problem, { backend: 'cpu', tolerance });
    return { x, iterations };
  },

  async Clarabel(problem, shape, tolerance) {
    const { loadWasm, solveConic } = await import('cvxjs');
    await loadWasm();
    const { P, q, A, b, cones, size } = toConic(problem, shape);
    const settings = { tolGapAbs: tolerance, tolGapRel: tolerance };
    return async () => ({
      x: (await solveConic(P, Float64Array.from(q), A, Float64Array.from(b), cones, settings)).x?.slice(0, size),
    });
  },

  async SCS(problem, shape, tolerance) {
    const scs = await createRequire(import.meta.url)('scs-solver')();
    const { P, q, A, b, cones, size } = toConic(problem, shape);
    const data = {
      m: A.nrows,
      n: A.ncols,
      A_x: A.values,
      A_i: A.rowIdx,
      A_p: A.colPtr,
      P_x: P.values,
      P_i: P.rowIdx,
      P_p: P.colPtr,
      b,
      c: q,
    };
    const cone = {
      z: cones.zero,
      l: cones.nonneg,
      q: cones.soc,
      qsize: cones.soc.length,
      p: cones.power,
      psize: cones.power.length,
    };
    const settings = new scs.ScsSettings();
    scs.setDefaultSettings(settings);
    Object.assign(settings, { epsAbs: tolerance, epsRel: tolerance, verbose: 0 });
    return async () => ({ x: Float64Array.from(scs.solve(data, cone, settings).x.slice(0, size)) });
  },
};

process.once('message', async ({ solver, name, shape, tolerance }) => {
  const solve = await SOLVERS[solver](await problemNamed(name), shape, tolerance);
  process.on('message', async () => process.send(await timed(solve)));
  process.send('ready');
});
