/** Dispatches that are made when they are first called for, and kept for the next call on the same buffers. */
import type { Builder, Dispatch } from './dispatch.js';
import type { FaultWatcher } from './faults.js';
import type { CommandQueue } from './queue.js';

/** The fewest words in a routine's uniform. */
const DIAL_WORDS = 16;

interface Routine {
  /** For each side of the sweep's ping-pong. Both are made at once, so that a later frame finds either. */
  sides: Dispatch[][];
  dials: GPUBuffer;
  setting?: string;
}

export class Routines {
  private readonly known = new Map<string, Routine>();
  private readonly numbers = new WeakMap<object, number>();
  private numbered = 0;

  constructor(
    private readonly builder: Builder,
    private readonly queue: CommandQueue,
    private readonly faults: FaultWatcher,
    private readonly side: () => number,
  ) {}

  numberOf(thing: object): number {
    if (!this.numbers.has(thing)) this.numbers.set(thing, this.numbered++);
    return this.numbers.get(thing)!;
  }

  /** `pairs` has each vector's buffer on each side. `dials` is a uniform that may change from call to call. */
  run(
    name: string,
    pairs: (readonly GPUBuffer[])[],
    dials: ArrayBufferView<ArrayBuffer> | undefined,
    make: (buffers: GPUBuffer[], dials: GPUBuffer) => Dispatch[],
  ): void {
    const key = `${name} ${pairs.map(([buffer]) => this.numberOf(buffer))}`;
    if (!this.known.has(key)) {
      const routine = this.faults.capture(() => {
        const uniform = this.builder.buffers.vector(Math.max(DIAL_WORDS, (dials?.byteLength ?? 0) / 4), true);
        const makeSide = (side: number): Dispatch[] =>
          make(
            pairs.map((pair) => pair[side]),
            uniform,
          );
        const first = makeSide(0);
        return { dials: uniform, sides: [first, pairs.some(([a, b]) => a !== b) ? makeSide(1) : first] };
      });
      this.known.set(key, routine);
    }
    const routine = this.known.get(key)!;
    const words = dials && new Int32Array(dials.buffer);
    if (words && routine.setting !== String(words)) {
      routine.setting = String(words);
      const isInUse = routine.sides.some(([first]) => this.queue.holds(first));
      this.queue.write(routine.dials, words, 0, isInUse);
    }
    this.queue.push(routine.sides[this.side()]);
  }
}
