import type { Reply, Request, TaskContext } from './protocol.js';
import type { Tasks } from './worker.js';

type Input<K extends keyof Tasks> = Parameters<Tasks[K]>[0];
type Output<K extends keyof Tasks> = Awaited<ReturnType<Tasks[K]>>;
type Update<K extends keyof Tasks> = Parameters<Tasks[K]>[1] extends TaskContext<infer U> ? U : never;

interface Pending {
  id: number;
  resolve(output: unknown): void;
  reject(error: Error): void;
  onUpdate?(update: unknown): void;
}

export class Cancelled extends Error {
  constructor() {
    super('Cancelled.');
  }
}

/** The page's side of a worker. Only the newest task is listened to. */
export class SolverClient {
  private readonly worker = new Worker(new URL('./worker.ts', import.meta.url), { type: 'module' });
  private pending?: Pending;
  private lastId = 0;

  constructor() {
    this.worker.onmessage = ({ data }: MessageEvent<Reply>) => {
      if (data.id !== this.pending?.id) return;
      if ('update' in data) this.pending.onUpdate?.(data.update);
      else if ('output' in data) this.settle()?.resolve(data.output);
      else this.settle()?.reject(new Error(data.error));
    };
    this.worker.onerror = (event) =>
      this.settle()?.reject(new Error(`The solver stopped: ${event.message ?? 'it could not be loaded'}`));
  }

  run<K extends keyof Tasks>(task: K, input: Input<K>, onUpdate?: (update: Update<K>) => void): Promise<Output<K>> {
    this.settle()?.reject(new Cancelled());
    return new Promise((resolve, reject) => {
      this.pending = { id: ++this.lastId, resolve, reject, onUpdate };
      this.worker.postMessage({ id: this.lastId, task, input } satisfies Request);
    });
  }

  /** The task ends for the page at once; the worker stops after its current sweep. */
  cancel(): void {
    this.settle()?.reject(new Cancelled());
    this.worker.postMessage('cancel' satisfies Request);
  }

  private settle(): Pending | undefined {
    const { pending } = this;
    this.pending = undefined;
    return pending;
  }
}
