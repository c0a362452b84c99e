// Time to a given error, each solver at the loosest tolerance (a power of ten) that reaches it.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { basename } from 'node:path';
import { project, verify } from '../../dist/node.js';
import { distance } from '../support/algebra.mjs';
import { median } from './measure.mjs';
import { problemNamed } from './problems.mjs';

const PEERS = ['Clarabel', 'SCS'];
const GROUPS = { 'small images': /^(image-)?(denoise( 128²)?$|deblur|inpaint|tomography|colour)/, QPs: /^qp-/ };

async function timeToTarget(solver, name, reference, { error, capSeconds }) {
  for (const tolerance of [1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9, 1e-10]) {
    const child = fork(new URL('contestant.mjs', import.meta.url), {
      serialization: 'advanced',
      stdio: 'ignore',
      execArgv: ['--max-old-space-size=8192'],
    });
    const exit = once(child, 'exit').then(([, signal]) => [
      { failure: signal === 'SIGKILL' ? `> ${1000 * capSeconds}` : 'crashed' },
    ]);
    const ask = async (message, seconds) => {
      const timer = setTimeout(() => child.kill('SIGKILL'), 1000 * seconds);
      child.send(message, () => {});
      const [reply] = await Promise.race([once(child, 'message'), exit]);
      clearTimeout(timer);
      return reply;
    };
    try {
      await ask({ solver, name, shape: reference.shape, tolerance }, 600);
      const { value, ms, failure } = await ask('run', capSeconds);
      if (failure) return { failure };
      if (!(value.x && distance(value.x, reference.x) <= error * reference.distance)) continue;
      const repeats = [];
      const count = ms < 3000 ? Math.min(Math.max(5, Math.ceil(2000 / ms)), 101) : 0;
      while (repeats.length < count) repeats.push((await ask('run', capSeconds)).ms);
      return { first: ms, ms: median(repeats) ?? ms, iterations: value.iterations };
    } finally {
      child.kill();
    }
  }
  return { failure: 'inexact' };
}

export async function solves({ names, error, capSeconds }) {
  const rows = [];
  for (const name of names) {
    console.error(`solves: ${name}`);
    const problem = await problemNamed(name);
    // The answer is ours at a tight tolerance; the peers landing on it check it independently.
    const reference = await project(problem, {
      backend: 'cpu',
      tolerance: error / (name.includes('1024') ? 100 : 1000),
    });
    if (!(await verify(problem, reference)).ok) throw new Error(`no reference answer for ${name}`);
    const results = {};
    for (const solver of ['dykstra', ...PEERS])
      results[solver] = await timeToTarget(solver, name, reference, { error, capSeconds });
    const ours = results.dykstra;
    const ratio = (key) => {
      if (ours[key] === undefined) return undefined;
      const best = Math.min(...PEERS.map((peer) => results[peer][key] ?? Infinity));
      const capped = PEERS.some((peer) => results[peer].failure?.startsWith('>'));
      return best < Infinity
        ? best / ours[key]
        : capped
          ? `> ${Math.floor((1000 * capSeconds) / ours[key])}`
          : undefined;
    };
    rows.push({
      problem: basename(name),
      sweeps: ours.iterations,
      ...Object.fromEntries(
        Object.entries(results).map(([solver, { ms, failure }]) => [`${solver} ms`, ms ?? failure]),
      ),
      'speed-up': ratio('ms'),
      'speed-up, first call': ratio('first'),
    });
  }
  const means = Object.entries(GROUPS).flatMap(([title, pattern]) => {
    const members = rows.filter((row) => pattern.test(row.problem) && typeof row['speed-up'] === 'number');
    const mean = (key) => Math.exp(members.reduce((sum, row) => sum + Math.log(row[key]), 0) / members.length);
    const problem = `geometric mean, ${members.length} ${title}`;
    return members.length < 5
      ? []
      : [{ problem, 'speed-up': mean('speed-up'), 'speed-up, first call': mean('speed-up, first call') }];
  });
  return [...rows, ...means];
}
