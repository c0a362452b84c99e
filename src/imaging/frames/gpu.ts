/** A job's own buffers and kernels on a device, beside those of its projectors. Every error of the device comes out as a `BackendError`. */
import { Builder, type Dispatch } from '../../gpu/dispatch.js';
import { FaultWatcher } from '../../gpu/faults.js';
import { CommandQueue, type Command } from '../../gpu/queue.js';
import { Routines } from '../../gpu/routines.js';
import { tuningFor } from '../../gpu/tuning.js';
import { BUFFER } from './texels.js';

export { declared, REDUCE, type Fragment } from '../../gpu/dispatch.js';

/** The host may be this many frames ahead of the device. More would only add lag. */
const FRAMES_AHEAD = 2;

export class Gpu {
  readonly faults: FaultWatcher;
  readonly builder: Builder;
  readonly queue: CommandQueue;
  private readonly routines: Routines;
  private readonly buffers = new Map<string, GPUBuffer>();
  private recorded?: Command;
  private readonly framesDone: Promise<unknown>[] = [];

  constructor(readonly device: GPUDevice) {
    this.faults = new FaultWatcher(device);
    this.builder = new Builder(device, tuningFor(device));
    this.queue = new CommandQueue(device, this.builder.buffers, this.faults, this.builder.tuning.submissionWork);
    this.routines = new Routines(this.builder, this.queue, this.faults, () => 0);
  }

  /** Room for f32 values: the same at each call with this name and length. */
  buffer(name: string, length: number): GPUBuffer {
    const [key, usage] = [`${name} ${length}`, BUFFER.storage | BUFFER.from | BUFFER.to];
    if (!this.buffers.has(key))
      this.buffers.set(
        key,
        this.faults.capture(() => this.device.createBuffer({ size: 4 * length, usage })),
      );
    return this.buffers.get(key)!;
  }

  /** Frees the buffers whose names start like this. Their work must have been submitted. */
  free(prefix: string): void {
    for (const [key, buffer] of this.buffers) if (key.startsWith(prefix) && this.buffers.delete(key)) buffer.destroy();
  }

  /** Queues the dispatches that `make` gave for this name and these buffers. `dials` fill a uniform. */
  run(
    name: string,
    buffers: GPUBuffer[],
    dials: Int32Array<ArrayBuffer>,
    make: (dials: GPUBuffer) => Dispatch[],
  ): void {
    const pairs = buffers.map((buffer) => [buffer, buffer]);
    this.routines.run(name, pairs, dials, (_, uniform) => make(uniform));
  }

  /** Queues what another owner's work records. Its settings may change for the next tile, so what it recorded before goes first. */
  async record(prepare: () => Promise<(encoder: GPUCommandEncoder) => void>): Promise<void> {
    if (this.recorded && this.queue.holds(this.recorded)) this.queue.flush();
    await this.faults.wait(this.queue.drained());
    this.queue.push([(this.recorded = await prepare())]);
  }

  /** Submits what is queued, and resolves if the device took it without an error. */
  async submit(): Promise<void> {
    await this.queue.submitted();
    await this.faults.wait(Promise.resolve());
  }

  /** Call it once for each frame, after `submit`. */
  async keepPace(): Promise<void> {
    const done = this.device.queue.onSubmittedWorkDone();
    done.catch(() => {});
    if (this.framesDone.push(done) > FRAMES_AHEAD) await this.faults.wait(this.framesDone.shift()!);
  }

  async destroy(): Promise<void> {
    await this.queue.settle();
    await this.faults.settle(Promise.all(this.framesDone));
    this.free('');
    this.builder.buffers.destroy();
    this.faults.close();
  }
}

/** Whole numbers and then floats, each list padded to a multiple of four, as a uniform holds them. */
export function dialsOf(whole: readonly number[][], floats: readonly number[][] = []): Int32Array<ArrayBuffer> {
  const padded = (lists: readonly number[][]): number[] =>
    lists.flatMap((list) => [...list, 0, 0, 0].slice(0, 4 * Math.ceil(list.length / 4)));
  const [first, second] = [padded(whole), padded(floats)];
  const words = new Int32Array(first.length + second.length);
  words.set(first);
  new Float32Array(words.buffer).set(
    second.map((value) => Math.min(Math.max(value, -3e38), 3e38)),
    first.length,
  );
  return words;
}
