import type { AdapterReport } from '../index.js';

export interface KernelTiming {
  name: string;
  /** Of one sweep, as are `dispatches`. */
  ms: number;
  dispatches: number;
  /** The time that the sweep's least bytes and its dispatches must take, over `ms`. */
  shareOfLimit: number;
  multiplyAddsPerSecond: number;
}

export interface SolveTiming {
  name: string;
  /** The first run on WebGPU also compiles the shaders. */
  runs: Record<'first' | 'webgpu' | 'cpu', { ms: number; status: string }>;
}

export interface DeviceReport {
  adapter: AdapterReport;
  cpu: AdapterReport;
  side: number;
  hasTimestamps: boolean;
  /** Read and written together. */
  bytesPerSecond: number;
  dispatchMs: number;
  kernels: KernelTiming[];
  solves: SolveTiming[];
}

const figure = (value: number): string =>
  Number(value.toPrecision(3)).toLocaleString('en', { maximumSignificantDigits: 3 });
const table = (head: string[], rows: string[][]): string =>
  [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');

export function toMarkdown({
  adapter,
  cpu,
  side,
  hasTimestamps,
  bytesPerSecond,
  dispatchMs,
  kernels,
  solves,
}: DeviceReport): string {
  const facts = [
    `- Adapter: ${adapter.name}${adapter.software ? ' (software: its times are no GPU figures)' : ''}`,
    `- CPU: ${cpu.name}, ${cpu.threads ?? 1} ${cpu.threads ? 'threads' : 'thread'}`,
    `- Copy bandwidth: ${figure(bytesPerSecond / 1e9)} GB/s`,
    `- One dispatch: ${figure(1000 * dispatchMs)} µs`,
    `- Kernels are timed by ${hasTimestamps ? 'timestamp queries' : "the host's clock"}, on ${side}² pictures`,
  ];
  const timeOf = ({ ms, status }: SolveTiming['runs']['cpu']): string =>
    `${figure(ms)}${status === 'solved' ? '' : ` (${status})`}`;
  const gainOf = ({ webgpu, cpu: rival }: SolveTiming['runs']): string =>
    webgpu.status === 'solved' && rival.status === 'solved' ? figure(rival.ms / webgpu.ms) : '';
  return [
    facts.join('\n'),
    table(
      ['kernel', 'ms a sweep', 'dispatches', 'share of the limit', '10⁹ multiply-adds a second'],
      kernels.map((each) => [
        each.name,
        figure(each.ms),
        String(each.dispatches),
        `${figure(100 * each.shareOfLimit)}%`,
        figure(each.multiplyAddsPerSecond / 1e9),
      ]),
    ),
    "The limit is a sweep's least bytes at the copy bandwidth, plus its dispatches. Radon and psd are bound by arithmetic instead.",
    table(
      ['solve', 'WebGPU ms, first run', 'WebGPU ms', 'CPU ms', 'CPU ÷ WebGPU'],
      solves.map(({ name, runs }) => [name, timeOf(runs.first), timeOf(runs.webgpu), timeOf(runs.cpu), gainOf(runs)]),
    ),
  ].join('\n\n');
}
