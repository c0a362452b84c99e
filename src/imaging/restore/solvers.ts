/** One backend for the whole job, and on it a projector that serves every tile of a shape. */
import { chooseBackend, createProjector, createShrinker } from '../../index.js';
import type { Problem, Projector, ProjectOptions, Shrinker } from '../../index.js';
import type { RestoreOptions } from './options.js';

/** A problem's operators, and how to run it. Its point is a stand-in, which only sets the scale. */
export interface Setup {
  problem: Problem;
  rounds?: ProjectOptions['rounds'];
  /** It is only loaded and read, and needs no step sizes. */
  takesNoSweep?: boolean;
}

export interface Choice {
  /** Set where the work is done on WebGPU. */
  device?: GPUDevice;
  precision: NonNullable<ProjectOptions['precision']>;
  reason: string;
}

const identities = new WeakMap<object, number>();
let identified = 0;

/** Equal for equal setups. Typed arrays count by identity, as they can be large. */
function keyOf(setup: Setup): string {
  return JSON.stringify(setup, (_, value: unknown) => {
    if (!ArrayBuffer.isView(value)) return value;
    if (!identities.has(value)) identities.set(value, identified++);
    return `array ${identities.get(value)}`;
  });
}

/** A stand-in for values up to this size. Powers of 16 let channels and frames of about one size share a projector. */
export const scaleFor = (magnitude: number): number => (magnitude > 0 ? 16 ** Math.round(Math.log2(magnitude) / 4) : 1);

/** `largest` gives the problem by which `auto` chooses, and `sweeps` about how many of its sweeps the job takes. */
export async function choose(largest: () => Setup, sweeps: number, options: RestoreOptions): Promise<Choice> {
  const { backend = 'auto', device, threads, method, signal, timeLimit, precision = 'single' } = options;
  const { problem, rounds }: Setup = backend === 'auto' ? largest() : { problem: { point: [0], constraints: [] } };
  const maxIterations = Math.ceil(Math.min(sweeps, options.maxIterations ?? Infinity));
  const settings = { backend, device, threads, method, signal, timeLimit, precision, rounds, maxIterations };
  const choice = await chooseBackend(problem, settings);
  return { device: choice.device, reason: choice.reason, precision };
}

export class Solvers {
  /** With the bytes that each takes, from the least recently used on. */
  private readonly open = new Map<string, { solver: Projector | Shrinker; bytes: number }>();
  /** What the next one will take, and what all may take together. */
  room = { next: 0, all: Infinity };

  constructor(
    readonly choice: Choice,
    private readonly options: RestoreOptions,
  ) {}

  private get settings(): Pick<ProjectOptions, 'backend' | 'device' | 'threads' | 'precision'> {
    const { device, precision } = this.choice;
    return { backend: device ? 'webgpu' : 'cpu', device, threads: this.options.threads, precision };
  }

  projectorFor({ problem, rounds, takesNoSweep }: Setup): Promise<Projector> {
    return this.cached(keyOf({ problem, rounds }), () =>
      createProjector(problem, {
        ...this.settings,
        method: this.options.method,
        rounds,
        ...(takesNoSweep && { timeLimit: 0 }),
      }),
    );
  }

  shrinkerFor({ problem }: Setup): Promise<Shrinker> {
    return this.cached(`one sweep ${keyOf({ problem })}`, () => createShrinker(problem, this.settings));
  }

  private async cached<T extends Projector | Shrinker>(key: string, create: () => Promise<T>): Promise<T> {
    const [{ open, room }, known] = [this, this.open.get(key)];
    open.delete(key);
    let total = [...open.values()].reduce((sum, { bytes }) => sum + bytes, room.next);
    for (const [oldest, { solver, bytes }] of known ? [] : open) {
      if (total <= room.all) break;
      solver.destroy();
      open.delete(oldest);
      total -= bytes;
    }
    open.set(key, known ?? { solver: await create(), bytes: room.next });
    return open.get(key)!.solver as T;
  }

  destroy(): void {
    for (const { solver } of this.open.values()) solver.destroy();
    this.open.clear();
  }
}
