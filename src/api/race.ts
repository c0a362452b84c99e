/** Lets a device choose for itself: times a few sweeps on it, with and without its kernel variants, and on the CPU. */
import { Interrupted, type Clock } from '../base/clock.js';
import { usableThreads } from '../cpu/simd/cores.js';
import { targetOf, termsOf, type Model } from '../problem/model.js';
import { sweepWork } from '../problem/work.js';
import type { Settings } from '../solver/options.js';
import { sweepOn } from './chained.js';
import { openCpu, openGpu, prepare, type Engine } from './engine.js';

export interface Choice {
  backend: 'cpu' | 'webgpu';
  reason: string;
}

export interface Verdict extends Choice {
  /** The plain kernels were the faster. */
  isPlain?: boolean;
  /** The winner, where it is open already. */
  engine?: Engine;
}

interface Finding extends Verdict {
  kind: string;
  work: number;
}

/** Sweeps are timed in batches, each with a check. The first warms up, and a batch of this many ms says enough. */
const [BATCHES, ENOUGH] = [[1, 4, 16], 30];
/** No core does more multiply-adds in a millisecond. A GPU that beats this leaves no doubt. */
const FASTEST_CORE = 1e7;
/** A finding holds for problems of its kind with up to this many times more or less work, and on without end where its winner gains. */
const ALIKE = 2;
/** The plain kernels must win by more than timing's noise. */
const CLEARLY = 0.9;

const findings = new WeakMap<GPUDevice, Finding[]>();
/** Races take turns, as they would spoil each other's times. */
let lastRace: Promise<unknown> = Promise.resolve();

const kindOf = (model: Model, { precision, threads }: Settings): string =>
  [...new Set(termsOf(model).map((term) => `${term.operator.kind} ${targetOf(term).kind}`)), precision, threads].join();
const inMs = (time: number): string => `${Number(time.toPrecision(2))} ms`;

export function recall(model: Model, settings: Settings, device: GPUDevice): Verdict | undefined {
  const [kind, work] = [kindOf(model, settings), sweepWork(model)];
  const found = findings
    .get(device)
    ?.findLast(
      (each) => each.kind === kind && (each.backend === 'cpu' ? work <= ALIKE * each.work : work >= each.work / ALIKE),
    );
  return (
    found && {
      backend: found.backend,
      isPlain: found.isPlain,
      reason: `on an earlier problem of this kind, ${found.reason}`,
    }
  );
}

async function sweepTime(engine: Engine, model: Model, { method }: Settings, clock: Clock): Promise<number> {
  let least = Infinity;
  engine.backend.start(model.point);
  for (const [k, count] of BATCHES.entries()) {
    await clock.pause();
    const start = performance.now();
    await sweepOn(engine, count, () => method === 'accelerated', clock);
    await engine.backend.measure();
    const time = performance.now() - start;
    least = Math.min(least, time / count);
    if (time > (k === 0 ? 10 : 1) * ENOUGH) break;
  }
  await clock.pause();
  return least;
}

async function compete(gpu: Engine, model: Model, settings: Settings, clock: Clock): Promise<Verdict> {
  const steps = await prepare(gpu, model, settings.method, clock);
  let [time, isPlain] = [await sweepTime(gpu, model, settings, clock), false];
  let aside = '';
  if (gpu.gpu?.hasVariants) {
    await gpu.gpu.setVariants('never');
    const plain = await sweepTime(gpu, model, settings, clock);
    isPlain = plain < CLEARLY * time;
    aside = isPlain
      ? ` with its plain kernels (${inMs(time)} with the others)`
      : ` (${inMs(plain)} with its plain kernels)`;
    if (isPlain) time = plain;
    else await gpu.gpu.setVariants('large');
  }
  const [told, bound] = [
    `a sweep took ${inMs(time)} on WebGPU${aside}`,
    sweepWork(model) / FASTEST_CORE / usableThreads(settings.threads),
  ];
  if (time < bound)
    return { backend: 'webgpu', isPlain, reason: `${told}, and the CPU would take over ${inMs(bound)}` };
  const cpu = await openCpu(model, settings, '');
  try {
    await prepare(cpu, model, settings.method, clock, steps);
    const rival = await sweepTime(cpu, model, settings, clock);
    return { backend: time < rival ? 'webgpu' : 'cpu', isPlain, reason: `${told} and ${inMs(rival)} on the CPU` };
  } finally {
    cpu.backend.destroy();
  }
}

/** A CPU that wins is opened afresh, so that it gives the very answer of the `cpu` backend. */
async function raceNow(model: Model, settings: Settings, device: GPUDevice, clock: Clock): Promise<Verdict> {
  const gpu = await openGpu(model, { ...settings, device }, 'the time ran out before the backends were compared');
  let verdict: Verdict | undefined;
  try {
    verdict = await compete(gpu, model, settings, clock);
    findings.set(device, [
      ...(findings.get(device) ?? []),
      { ...verdict, kind: kindOf(model, settings), work: sweepWork(model) },
    ]);
  } catch (error) {
    if (!(error instanceof Interrupted)) throw error;
    verdict = { backend: 'webgpu', reason: gpu.reason };
  } finally {
    await gpu.backend.settle?.();
    if (verdict?.backend !== 'webgpu') gpu.backend.destroy();
  }
  return verdict.backend === 'cpu' ? verdict : { ...verdict, engine: { ...gpu, reason: verdict.reason } };
}

export function race(model: Model, settings: Settings, device: GPUDevice, clock: Clock): Promise<Verdict> {
  const known = recall(model, settings, device);
  if (known) return Promise.resolve(known);
  const verdict = lastRace.then(() => recall(model, settings, device) ?? raceNow(model, settings, device, clock));
  lastRace = verdict.then(
    () => {},
    () => {},
  );
  return verdict;
}
