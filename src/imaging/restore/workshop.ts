/** Where a job's problems are solved: one backend for the whole job, and a projector that serves every tile of a shape. */
import { chooseBackend, createProjector, type Problem, type Projector, type ProjectOptions } from '../../index.js';
import type { Piece } from '../frames/frame.js';
import type { RestoreOptions } from './options.js';

/** A problem's operators, and how to run it. Its point is a stand-in, which only sets the scale. */
export interface Setup {
  problem: Problem;
  rounds?: ProjectOptions['rounds'];
}

/** A job has at most this many kinds of problem in use at a time. */
const MOST_PROJECTORS = 2;
/** STORAGE, COPY_SRC and COPY_DST. */
const PIECE_USAGE = 128 | 4 | 8;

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

/** The last job's pieces on the host, until they are collected. Touching fresh memory costs more than filling it. */
let spares: WeakRef<Float32Array | Float64Array>[] = [];

function hostPiece(Floats: typeof Float32Array | typeof Float64Array, length: number): Piece {
  const found = spares.findIndex((spare) => spare.deref() instanceof Floats && spare.deref()!.length === length);
  return found < 0 ? new Floats(length) : spares.splice(found, 1)[0].deref()!;
}

export class Workshop {
  /** Set where the work is done on WebGPU. */
  device?: GPUDevice;
  reason = '';
  private precision: ProjectOptions['precision'];
  private readonly projectors = new Map<string, Projector>();
  private readonly pieces = new Map<string, Piece>();

  private constructor(private readonly options: RestoreOptions) {
    this.precision = options.precision ?? 'single';
  }

  /** `largest` gives the problem by which `auto` chooses, and `sweeps` about how many of its sweeps the job takes. */
  static async open(largest: () => Setup, sweeps: number, options: RestoreOptions): Promise<Workshop> {
    const { backend = 'auto', device, threads, method, signal, timeLimit, precision = 'single' } = options;
    const { problem, rounds }: Setup = backend === 'auto' ? largest() : { problem: { point: [0], constraints: [] } };
    const maxIterations = Math.ceil(Math.min(sweeps, options.maxIterations ?? Infinity));
    const choice = await chooseBackend(problem, {
      backend,
      device,
      threads,
      method,
      signal,
      timeLimit,
      precision,
      rounds,
      maxIterations,
    });
    return Object.assign(new Workshop(options), { device: choice.device, reason: choice.reason });
  }

  async projectorFor(setup: Setup): Promise<Projector> {
    const [key, { projectors, device, precision }, { method, threads }] = [keyOf(setup), this, this.options];
    const projector =
      projectors.get(key) ??
      (await createProjector(setup.problem, {
        backend: device ? 'webgpu' : 'cpu',
        device,
        method,
        threads,
        precision,
        rounds: setup.rounds,
      }));
    projectors.delete(key);
    projectors.set(key, projector);
    for (const [oldest, unused] of [...projectors].slice(0, -MOST_PROJECTORS)) {
      unused.destroy();
      projectors.delete(oldest);
    }
    return projector;
  }

  /** The same memory at each call with this name and length. */
  piece(name: string, length: number, isOnDevice: boolean): Piece {
    const key = `${name} ${length} ${isOnDevice}`;
    if (!this.pieces.has(key)) {
      const Floats = this.isSingle ? Float32Array : Float64Array;
      this.pieces.set(
        key,
        isOnDevice ? this.device!.createBuffer({ size: 4 * length, usage: PIECE_USAGE }) : hostPiece(Floats, length),
      );
    }
    return this.pieces.get(key)!;
  }

  get isSingle(): boolean {
    return this.device !== undefined || this.precision === 'single';
  }

  /** Hands the rest of the job to the CPU in f64. False if it is there already, or may not go there. */
  relieve(reason: string): boolean {
    const { backend, precision } = this.options;
    if (backend === 'webgpu' || (!this.device && (this.precision === 'double' || precision))) return false;
    this.destroy();
    [this.device, this.precision, this.reason] = [undefined, 'double', reason];
    return true;
  }

  destroy(): void {
    for (const projector of this.projectors.values()) projector.destroy();
    spares = [];
    for (const piece of this.pieces.values()) {
      if ('destroy' in piece) piece.destroy();
      else spares.push(new WeakRef(piece));
    }
    this.projectors.clear();
    this.pieces.clear();
  }
}
