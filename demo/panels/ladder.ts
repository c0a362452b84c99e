/** GPU against CPU over a ladder of sizes. */
import { plot } from '../ui/chart.js';
import { byId } from '../ui/dom.js';
import type { Comparison, Timing } from '../worker/compare.js';

export const nameOf = ({ backend }: Timing): string => (backend === 'cpu' ? 'CPU' : 'WebGPU');
export const adapterOf = ({ adapter }: Timing): string =>
  `${adapter.name}${adapter.software ? ' (software)' : ''}${adapter.threads ? `, ${adapter.threads} threads` : ''}`;
const ratioOf = ({ estimate }: Comparison): string => (estimate.work / estimate.dispatches).toExponential(1);

export function markdownTable([head, ...rows]: string[][]): string {
  return [head, head.map(() => '---'), ...rows]
    .map((cells) => `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`)
    .join('\n');
}

function summaryOf(rungs: Comparison[]): string {
  const [gpu, cpu] = rungs[0].runs;
  if (!cpu) return 'This browser has no WebGPU, so only the CPU ran.';
  const winner = rungs[rungs.findLastIndex(({ runs }) => runs[0].seconds >= runs[1].seconds) + 1] as
    Comparison | undefined;
  const found = winner
    ? `WebGPU wins from ${winner.unknowns} unknowns, at ${ratioOf(winner)} multiply-adds a dispatch.`
    : 'The CPU wins at the largest size tried.';
  const caveat = gpu.adapter.software ? ' The adapter is software, so this says nothing about a real GPU.' : '';
  return `${found} Automatic times both where a solve is long, and else picks a GPU above ${rungs[0].estimate.threshold.toExponential(1)}.${caveat}`;
}

/** Returns the figures as Markdown. */
export function showLadder(rungs: Comparison[]): string {
  byId('ladder-results').hidden = false;
  byId('ladder-summary').textContent = summaryOf(rungs);
  const { runs } = rungs.at(-1)!;
  const lines = runs.map((run, k) => ({
    label: nameOf(run),
    x: rungs.map(({ unknowns }) => unknowns),
    y: rungs.map((rung) => rung.runs[k].seconds),
  }));
  plot('by-size', 'Seconds against size, set-up included', 'unknowns', lines, true);
  const head = [
    'unknowns',
    'multiply-adds a sweep',
    'a dispatch',
    ...runs.flatMap((run) => ['set-up ms', 'ms a sweep', 'sweeps'].map((label) => `${nameOf(run)} ${label}`)),
  ];
  const rows = rungs.map((rung) => [
    String(rung.unknowns),
    rung.estimate.work.toExponential(1),
    ratioOf(rung),
    ...rung.runs.flatMap((run) => [
      (1000 * run.setupSeconds).toFixed(1),
      ((1000 * run.solveSeconds) / run.iterations).toFixed(3),
      `${run.iterations} (${run.status})`,
    ]),
  ]);
  const machine = [...runs.map((run) => `${nameOf(run)}: ${adapterOf(run)}`), navigator.userAgent];
  return `${machine.map((line) => `- ${line}`).join('\n')}\n\n${markdownTable([head, ...rows])}\n\n${summaryOf(rungs)}\n`;
}
