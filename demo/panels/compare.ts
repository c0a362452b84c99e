import { plot } from '../ui/chart.js';
import { byId, enable, messageOf, paint, seconds, setStatus, valueOf } from '../ui/dom.js';
import { Cancelled, type SolverClient } from '../worker/client.js';
import type { Comparison, Timing } from '../worker/compare.js';
import type { JobName, Scene } from '../worker/scene.js';
import { adapterOf, markdownTable, nameOf, showLadder } from './ladder.js';
import type { SceneControls } from './scene-controls.js';

const STATUS = 'compare-status';
const SMALLEST_RUNG = 100;

function tableOf({ runs }: Comparison): string[][] {
  const row = (label: string, cell: (run: Timing) => string): string[] => [label, ...runs.map(cell)];
  return [
    row('', nameOf),
    row('Adapter', adapterOf),
    row('Status', ({ status }) => status),
    row('Set-up', ({ setupSeconds }) => seconds(setupSeconds)),
    row('Solve', ({ solveSeconds }) => seconds(solveSeconds)),
    row('Sweeps', ({ iterations }) => String(iterations)),
    row('GB/s', ({ gigabytesPerSecond }) => gigabytesPerSecond.toPrecision(3)),
  ];
}

function summaryOf({ runs: [gpu, cpu], difference }: Comparison): string {
  if (!difference) return 'This browser has no WebGPU, so only the CPU ran.';
  const [solve, total] = [cpu.solveSeconds / gpu.solveSeconds, cpu.seconds / gpu.seconds].map((ratio) =>
    ratio.toPrecision(2),
  );
  const caveat = gpu.adapter.software ? ' The adapter is software, so this says nothing about a real GPU.' : '';
  return `CPU time ÷ WebGPU time: ${solve} for the solve, ${total} with set-up.${caveat} Largest difference: ${difference.largest.toExponential(1)}.`;
}

function show(comparison: Comparison): void {
  const table = byId<HTMLTableElement>('compare-table');
  table.replaceChildren();
  tableOf(comparison).forEach((cells, row) => {
    const cellOf = (textContent: string, col: number): HTMLElement =>
      Object.assign(document.createElement(row && col ? 'td' : 'th'), { textContent });
    table.insertRow().append(...cells.map(cellOf));
  });
  byId('compare-summary').textContent = summaryOf(comparison);
  byId('compare-results').hidden = false;
  byId('difference-figure').hidden = !comparison.difference;
  if (comparison.difference) paint('difference', comparison.difference.image);
  for (const [id, key, label] of [
    ['by-sweeps', 'iterations', 'sweeps'],
    ['by-time', 'seconds', 'seconds'],
  ] as const) {
    const lines = comparison.runs.map((run) => ({
      label: nameOf(run),
      x: run.history!.map((check) => check[key]),
      y: run.history!.map((check) => check.residual),
    }));
    plot(id, `Residual against ${label}`, label, lines);
  }
}

function markdownOf(title: string, comparison: Comparison): string {
  const { work, dispatches } = comparison.estimate;
  return `**${title}**, ${comparison.unknowns} unknowns, about ${work.toExponential(1)} multiply-adds and ${dispatches} dispatches a sweep\n\n${markdownTable(tableOf(comparison))}\n\n${summaryOf(comparison)}\n`;
}

export function setUpCompare(solver: SolverClient, scenes: SceneControls, hasGpu: boolean): void {
  const chooser = byId<HTMLSelectElement>('compare-problem');
  let markdown = '';

  const run = (subject: Scene | number): Promise<Comparison> =>
    solver.run('compare', { subject, hasGpu }, (text) => setStatus(STATUS, 'busy', text));

  async function compare(): Promise<string> {
    const title = chooser.selectedOptions[0].text;
    const comparison = await run(
      chooser.value === 'dense' ? Number(valueOf('compare-size')) : scenes.scene(chooser.value as JobName),
    );
    show(comparison);
    markdown = markdownOf(title, comparison);
    return `${title}: ${comparison.unknowns.toLocaleString('en')} unknowns.`;
  }

  async function climb(): Promise<string> {
    const offered = Array.from(byId<HTMLSelectElement>('compare-size').options, ({ value }) => Number(value));
    const sizes = [SMALLEST_RUNG, ...offered].filter((size) => size <= Number(valueOf('compare-size')));
    // The first run compiles the shaders, and is not counted.
    await run(SMALLEST_RUNG);
    const rungs: Comparison[] = [];
    for (const size of sizes) {
      rungs.push(await run(size));
      markdown = showLadder(rungs);
    }
    return `${sizes.length} sizes of the dense problem.`;
  }

  async function measure(): Promise<string> {
    const report = await solver.run('bench', undefined, (name) => setStatus(STATUS, 'busy', `Measuring ${name}…`));
    markdown = `- ${navigator.userAgent}\n${report}\n`;
    Object.assign(byId('bench-results'), { textContent: markdown, hidden: false });
    return 'The device was measured.';
  }

  async function busyWith(work: () => Promise<string>): Promise<void> {
    enable(false, 'compare-run', 'compare-ladder', 'compare-bench');
    enable(true, 'compare-cancel');
    setStatus(STATUS, 'busy', 'Building the problem…');
    try {
      setStatus(STATUS, 'done', await work());
    } catch (error) {
      setStatus(STATUS, error instanceof Cancelled ? 'cancelled' : 'error', messageOf(error));
    }
    enable(markdown !== '', 'compare-copy');
    enable(true, 'compare-run');
    enable(hasGpu, 'compare-bench');
    enable(chooser.value === 'dense', 'compare-ladder');
    enable(false, 'compare-cancel');
  }

  async function copy(): Promise<void> {
    try {
      await navigator.clipboard.writeText(markdown);
      setStatus(STATUS, 'done', 'Copied.');
    } catch {
      setStatus(STATUS, 'error', 'The browser did not allow copying; select the table instead.');
    }
  }

  chooser.addEventListener('change', () => enable(chooser.value === 'dense', 'compare-size', 'compare-ladder'));
  byId('compare-run').addEventListener('click', () => busyWith(compare));
  byId('compare-ladder').addEventListener('click', () => busyWith(climb));
  enable(hasGpu, 'compare-bench');
  byId('compare-bench').addEventListener('click', () => busyWith(measure));
  byId('compare-cancel').addEventListener('click', () => solver.cancel());
  byId('compare-copy').addEventListener('click', copy);
}
