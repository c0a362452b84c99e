import './locale.js';
import uPlot from 'uplot';
import 'uplot/dist/uPlot.min.css';
import type { Curve } from '../worker/examples.js';
import { byId } from './dom.js';

export interface Line extends Curve {
  label: string;
  dashed?: boolean;
}

const HEIGHT = 220;
const LINE_COLOURS = ['--first', '--second'];
const charts = new Map<string, uPlot>();

const themed = (name: string) => (): string => getComputedStyle(document.documentElement).getPropertyValue(name);
const resizer = new ResizeObserver((entries) => {
  for (const { target } of entries) {
    if (target.clientWidth > 0)
      requestAnimationFrame(() => charts.get(target.id)?.setSize({ width: target.clientWidth, height: HEIGHT }));
  }
});
matchMedia('(prefers-color-scheme: dark)').addEventListener('change', () => charts.forEach((chart) => chart.redraw()));

/** Plots positive values on a logarithmic axis. */
export function plot(id: string, title: string, xLabel: string, lines: Line[], logX = false): void {
  const host = byId(id);
  const axis = { stroke: themed('--muted'), grid: { stroke: themed('--line'), width: 1 }, ticks: { show: false } };
  // Exponents are plotted on a linear axis, which keeps the grid to whole powers of ten.
  const tables = lines.map(({ x, y }): uPlot.AlignedData => [
    logX ? x.map(Math.log10) : x,
    y.map((value) => (value > 0 ? Math.log10(value) : null)),
  ]);
  const powers = {
    incrs: [1, 2, 4, 8],
    values: (_: uPlot, ticks: number[]) =>
      ticks.map((tick) => (tick >= 0 && tick < 5 ? String(10 ** tick) : `1e${tick}`)),
  };
  const options: uPlot.Options = {
    title,
    width: host.clientWidth,
    height: HEIGHT,
    cursor: { show: false },
    legend: { live: false },
    scales: { x: { time: false } },
    axes: [
      { ...axis, ...(logX && powers), label: xLabel, labelFont: '12px system-ui', labelSize: 16, size: 28 },
      { ...axis, ...powers, space: 24 },
    ],
    series: [
      {},
      ...lines.map(({ label, dashed }, k) => ({
        label,
        stroke: themed(LINE_COLOURS[k]),
        width: 2,
        dash: dashed ? [6, 6] : [],
        spanGaps: true,
        points: { show: false },
      })),
    ],
  };
  charts.get(id)?.destroy();
  charts.set(id, new uPlot(options, uPlot.join(tables), host));
  resizer.observe(host);
}
