/** A thread that helps with the parts of loops, in any shared WebAssembly memory that it has been sent. */
import { MOST_PARTS } from '../workspace.js';
import { nodeModule } from './cores.js';

export type Twins = Record<string, (...args: unknown[]) => number | undefined>;

/**
 * The board that posts the running loop: indices into its integers, a cache line apart, and from `loop` on into its floats.
 * A ticket is 65536 · serial + 256 · first + end of the parts left. `mail` counts each helper's letters.
 */
export const SLOTS = {
  ticket: 0,
  done: 16,
  sleepers: 32,
  failed: 33,
  mail: 48,
  loop: 32,
  parts: 33,
  machine: 34,
  helpers: 35,
  args: 36,
  results: 50,
};
export const BOARD_BYTES = 8 * (SLOTS.results + MOST_PARTS);
/** About 0.1 ms: loops follow each other closely, and waking a thread takes half that. */
export const SPINS = 50_000;

interface Orders {
  board: SharedArrayBuffer;
  rank: number;
  slots: typeof SLOTS;
  spins: number;
}

/** A machine to serve, or with just its number, one to forget. */
export interface Letter {
  number: number;
  module?: WebAssembly.Module;
  memory?: WebAssembly.Memory;
}

/** A helper's whole life: it returns what reads a letter, and then serves until the next. It is sent as text, so it may use nothing around it. */
function serve({ board, rank, slots, spins }: Orders): (letter: Letter) => void {
  const flags = new Int32Array(board);
  const values = new Float64Array(board);
  const machines = new Map<number, Twins[string][]>();
  let letters = 0;
  return ({ number, module, memory }) => {
    if (module)
      machines.set(
        number,
        Object.values(new WebAssembly.Instance(module, { env: { memory: memory! } }).exports as Twins),
      );
    else machines.delete(number);
    letters++;
    for (let idle = 0; ; idle++) {
      const ticket = Atomics.load(flags, slots.ticket);
      if (Atomics.load(flags, slots.mail + rank) > letters) return;
      const loops =
        ((ticket >> 8) & 255) < (ticket & 255) && rank < values[slots.helpers] && machines.get(values[slots.machine]);
      if (!loops) {
        if (idle < spins) continue;
        Atomics.add(flags, slots.sleepers, 1);
        Atomics.wait(flags, slots.ticket, ticket);
        Atomics.sub(flags, slots.sleepers, 1);
        // One that the loop has no use for goes straight back to sleep.
        if (rank >= values[slots.helpers]) continue;
      } else if (Atomics.compareExchange(flags, slots.ticket, ticket, ticket - 1) === ticket) {
        const part = (ticket & 255) - 1;
        const parts = values[slots.parts];
        try {
          values[slots.results + part] =
            loops[values[slots.loop]](part, parts, ...values.subarray(slots.args, slots.results)) ?? 0;
        } catch {
          Atomics.store(flags, slots.failed, 1);
        }
        if (Atomics.add(flags, slots.done, 1) + 1 === parts) Atomics.notify(flags, slots.done);
      }
      idle = 0;
    }
  };
}

export interface Helper {
  send(letter: Letter): void;
  stop(): void;
}

/** `onNews` hears that a page's helper has started, or that any helper has died or was forbidden. */
export function startHelper(board: SharedArrayBuffer, rank: number, onNews: (isAlive: boolean) => void): Helper {
  const orders: Orders = { board, rank, slots: SLOTS, spins: SPINS };
  if (nodeModule) {
    const code = `const { parentPort, workerData } = process.getBuiltinModule('node:worker_threads');
      parentPort.on('message', (${serve})(workerData));`;
    const worker = new (nodeModule('node:worker_threads').Worker)(code, {
      eval: true,
      workerData: orders,
      execArgv: [],
    });
    worker
      .on('error', () => {})
      .on('exit', () => onNews(false))
      .unref();
    return { send: (letter) => worker.postMessage(letter), stop: () => void worker.terminate() };
  }
  const code = `onmessage = ({ data }) => { const read = (${serve})(data); onmessage = (event) => read(event.data); postMessage(0); }`;
  const url = URL.createObjectURL(new Blob([code], { type: 'text/javascript' }));
  const worker = Object.assign(new Worker(url), { onmessage: () => onNews(true), onerror: () => onNews(false) });
  worker.postMessage(orders);
  return {
    send: (letter) => worker.postMessage(letter),
    stop() {
      worker.terminate();
      URL.revokeObjectURL(url);
    },
  };
}
