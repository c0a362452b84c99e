/**
 * Threads that help with the parts of a loop, over one shared WebAssembly memory. The calling thread works too, and
 * never waits for a helper to arrive, so one that starts late or not at all costs only time.
 */
import { MOST_PARTS } from '../workspace.js';

export type Twins = Record<string, (...args: unknown[]) => number | undefined>;

/** Indices into the board's integers, a cache line apart, and into its floats. */
const SLOTS = { ticket: 0, done: 16, sleepers: 32, failed: 33, loop: 24, parts: 25, args: 26, results: 40 };
const BOARD_BYTES = 8 * (SLOTS.results + MOST_PARTS);
/** About 0.1 ms: loops follow each other closely, and waking a thread takes half that. */
const SPINS = 50_000;

interface Orders {
  module: WebAssembly.Module;
  memory: WebAssembly.Memory;
  board: SharedArrayBuffer;
  names: string[];
  slots: typeof SLOTS;
  spins: number;
}

/** A helper's whole life. It is sent as text, so it may use nothing around it. A ticket is 256 · first + end of the parts left. */
function serve({ module, memory, board, names, slots, spins }: Orders): void {
  const loops = new WebAssembly.Instance(module, { env: { memory } }).exports as Twins;
  const flags = new Int32Array(board);
  const values = new Float64Array(board);
  for (let idle = 0; ; idle++) {
    const ticket = Atomics.load(flags, slots.ticket);
    if (ticket >> 8 >= (ticket & 255)) {
      if (idle < spins) continue;
      Atomics.add(flags, slots.sleepers, 1);
      Atomics.wait(flags, slots.ticket, ticket);
      Atomics.sub(flags, slots.sleepers, 1);
    } else if (Atomics.compareExchange(flags, slots.ticket, ticket, ticket - 1) === ticket) {
      const part = (ticket & 255) - 1;
      const parts = values[slots.parts];
      try {
        values[slots.results + part] =
          loops[names[values[slots.loop]]](part, parts, ...values.subarray(slots.args, slots.results)) ?? 0;
      } catch {
        Atomics.store(flags, slots.failed, 1);
      }
      if (Atomics.add(flags, slots.done, 1) + 1 === parts) Atomics.notify(flags, slots.done);
    }
    idle = 0;
  }
}

/** Asked for at run time, so that bundlers never see Node's modules. */
const nodeModule: typeof process.getBuiltinModule | undefined = globalThis.process?.getBuiltinModule?.bind(
  globalThis.process,
);

/** 1 where memory cannot be shared: in pages that are not cross-origin isolated. */
export function usableThreads(wanted?: number): number {
  if (
    typeof SharedArrayBuffer === 'undefined' ||
    !(nodeModule || (globalThis.crossOriginIsolated && typeof Worker !== 'undefined'))
  )
    return 1;
  return Math.min(
    wanted ?? nodeModule?.('node:os').availableParallelism() ?? navigator.hardwareConcurrency ?? 1,
    MOST_PARTS,
  );
}

/** Returns what stops the helper. */
function startHelper(orders: Orders): () => void {
  if (nodeModule) {
    const code = `(${serve})(process.getBuiltinModule('node:worker_threads').workerData)`;
    const worker = new (nodeModule('node:worker_threads').Worker)(code, {
      eval: true,
      workerData: orders,
      execArgv: [],
    });
    worker.on('error', () => {}).unref();
    return () => void worker.terminate();
  }
  const url = URL.createObjectURL(
    new Blob([`onmessage = ({ data }) => (${serve})(data)`], { type: 'text/javascript' }),
  );
  const worker = new Worker(url);
  worker.postMessage(orders);
  return () => {
    worker.terminate();
    URL.revokeObjectURL(url);
  };
}

export class Crew {
  private readonly flags: Int32Array;
  private readonly values: Float64Array;
  private readonly orders: Orders;
  private readonly stops: (() => void)[] = [];
  /** A page's own thread may only spin. */
  private readonly maySleep = typeof document === 'undefined';

  constructor(
    module: WebAssembly.Module,
    memory: WebAssembly.Memory,
    private readonly loops: Twins,
  ) {
    const board = new SharedArrayBuffer(BOARD_BYTES);
    [this.flags, this.values] = [new Int32Array(board), new Float64Array(board)];
    this.orders = { module, memory, board, names: Object.keys(loops), slots: SLOTS, spins: SPINS };
  }

  /** Returns the threads there are then, the caller's included. */
  resize(threads: number): number {
    for (const stop of this.stops.splice(threads - 1)) stop();
    try {
      while (this.stops.length < threads - 1) this.stops.push(startHelper(this.orders));
    } catch {
      // A page's policy may forbid workers.
    }
    return this.stops.length + 1;
  }

  /** The caller takes parts from the front and helpers from the back, so each tends to keep its data in its cache. */
  runner(name: string): (parts: number, args: unknown[]) => number {
    const { flags, values } = this;
    const [twin, index] = [this.loops[name], this.orders.names.indexOf(name)];
    return (parts, args) => {
      values[SLOTS.loop] = index;
      values[SLOTS.parts] = parts;
      for (let k = 0; k < args.length; k++) values[SLOTS.args + k] = Number(args[k]);
      Atomics.store(flags, SLOTS.done, 0);
      Atomics.store(flags, SLOTS.ticket, parts);
      if (Atomics.load(flags, SLOTS.sleepers) > 0) Atomics.notify(flags, SLOTS.ticket);
      for (let ticket = parts; ticket >> 8 < (ticket & 255); ticket = Atomics.load(flags, SLOTS.ticket)) {
        if (Atomics.compareExchange(flags, SLOTS.ticket, ticket, ticket + 256) !== ticket) continue;
        values[SLOTS.results + (ticket >> 8)] = twin(ticket >> 8, parts, ...args) ?? 0;
        Atomics.add(flags, SLOTS.done, 1);
      }
      for (let spins = 0, done; (done = Atomics.load(flags, SLOTS.done)) < parts; spins++) {
        if (spins > SPINS && this.maySleep) Atomics.wait(flags, SLOTS.done, done);
      }
      if (Atomics.exchange(flags, SLOTS.failed, 0)) throw new Error(`a thread failed in ${name}`);
      let sum = 0;
      for (let part = 0; part < parts; part++) sum += values[SLOTS.results + part];
      return sum;
    };
  }
}
