/** How many threads this process may usefully run. */
import { MOST_PARTS } from '../workspace.js';

/** Asked for at run time, so that bundlers never see Node's modules. */
export const nodeModule: typeof process.getBuiltinModule | undefined = globalThis.process?.getBuiltinModule?.bind(
  globalThis.process,
);

const CGROUPS = '/sys/fs/cgroup';

/** The cores' worth of time that Linux's control groups allow: the least of the process's own group and those above it. `read` gives '' for no file. */
export function cpuQuota(read: (path: string) => string): number {
  const quotas = read('/proc/self/cgroup')
    .split('\n')
    .flatMap((line) => {
      const [, controllers, path] = /^\d+:([^:]*):(.*)/.exec(line) ?? [];
      if (path === undefined || !['', 'cpu'].some((name) => controllers.split(',').includes(name))) return [];
      // A container sees its own group as the root, whatever the path says.
      return path.split('/').map((_, depth, names) => {
        const folder = `${CGROUPS}${controllers && '/cpu'}${names.slice(0, depth + 1).join('/')}`;
        const [time, period] = controllers
          ? ['quota', 'period'].map((name) => read(`${folder}/cpu.cfs_${name}_us`))
          : read(`${folder}/cpu.max`).split(' ');
        return Number(time) / Number(period);
      });
    });
  return Math.min(...quotas.filter((quota) => quota > 0));
}

function readOrNothing(path: string): string {
  try {
    return nodeModule!('node:fs').readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}

let cores: number | undefined;

/** Threads spin between loops, so a part of a core is of no use. */
const nodeCores = (): number =>
  (cores ??= Math.max(Math.min(nodeModule!('node:os').availableParallelism(), Math.floor(cpuQuota(readOrNothing))), 1));

/** 1 where memory cannot be shared: in pages that are not cross-origin isolated. */
export function usableThreads(wanted?: number): number {
  const hasWorkers = nodeModule
    ? process.permission?.has('worker') !== false
    : globalThis.crossOriginIsolated && typeof Worker !== 'undefined';
  if (typeof SharedArrayBuffer === 'undefined' || !hasWorkers) return 1;
  return Math.min(wanted ?? (nodeModule ? nodeCores() : navigator.hardwareConcurrency) ?? 1, MOST_PARTS);
}
