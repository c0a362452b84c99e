import { execFileSync } from 'node:child_process';

export const median = (values) => [...values].sort((a, b) => a - b)[values.length >> 1];
export const round = (value) =>
  typeof value === 'number' && !Number.isInteger(value) ? Number(value.toPrecision(3)) : value;

export async function timed(work) {
  const start = performance.now();
  const value = await work();
  return { value, ms: performance.now() - start };
}

/** The median time of each contender, run in turn so that a busy moment slows them all alike. */
export async function race(contenders, runs = 21) {
  const times = contenders.map(() => []);
  for (let run = -2; run < runs; run++) {
    for (const [k, work] of contenders.entries()) {
      const { ms } = await timed(work);
      if (run >= 0) times[k].push(ms);
    }
  }
  return times.map(median);
}

export function markdownTable(rows) {
  const columns = [...new Set(rows.flatMap(Object.keys))];
  const line = (cells) => `| ${cells.join(' | ')} |`;
  return [
    line(columns),
    line(columns.map(() => '---')),
    ...rows.map((row) => line(columns.map((key) => round(row[key]) ?? ''))),
  ].join('\n');
}

/** Calls an exported function in a new process, and adds that process's peak memory to the row that it returns. */
export function inOwnProcess(url, name, ...args) {
  const script = `const row = await (await import(${JSON.stringify(url)})).${name}(...${JSON.stringify(args)});
    console.log(JSON.stringify({ ...row, 'peak MB': process.resourceUsage().maxRSS / 1000 }));`;
  const stdio = ['ignore', 'pipe', 'inherit'];
  return JSON.parse(execFileSync(process.execPath, ['--input-type=module', '-e', script], { stdio, encoding: 'utf8' }));
}
