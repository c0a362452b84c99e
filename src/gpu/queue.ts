/** Gathers commands into submissions that are long enough to be cheap and short enough for a driver's watchdog. */
import type { Buffers } from './buffers.js';
import type { Dispatch } from './dispatch.js';
import type { FaultWatcher } from './faults.js';

export type Command = Dispatch | ((encoder: GPUCommandEncoder) => void);

const MAP_MODE_READ = 1;
const MOST_COMMANDS = 2048;

export const copy =
  (source: GPUBuffer, destination: GPUBuffer, offset = 0): Command =>
  (encoder) =>
    encoder.copyBufferToBuffer(source, 0, destination, offset, source.size);

export const clear =
  (buffer: GPUBuffer): Command =>
  (encoder) =>
    encoder.clearBuffer(buffer);

export class CommandQueue {
  private commands: Command[] = [];
  private work = 0;
  private submittedSincePace = false;
  private earlierWork?: Promise<unknown>;
  private readonly idleStaging: GPUBuffer[] = [];

  constructor(
    private readonly device: GPUDevice,
    private readonly buffers: Buffers,
    private readonly faults: FaultWatcher,
    private readonly submissionWork: number,
  ) {}

  push(commands: readonly Command[]): void {
    for (const command of commands) {
      const work = typeof command === 'function' ? 0 : command.work;
      if (this.work + work > this.submissionWork || this.commands.length >= MOST_COMMANDS) {
        this.flush();
        this.submittedSincePace = true;
      }
      this.commands.push(command);
      this.work += work;
    }
  }

  /** Ordered after the commands pushed so far. */
  write(buffer: GPUBuffer, data: Float32Array | Int32Array, byteOffset = 0): void {
    this.flush();
    this.faults.capture(() => this.buffers.write(buffer, data, byteOffset));
  }

  /** Keeps the host one submission ahead of the device and no more, so an abort takes effect soon. */
  pace(): Promise<void> | undefined {
    if (!this.submittedSincePace) return undefined;
    this.submittedSincePace = false;
    const earlier = this.earlierWork;
    this.earlierWork = this.device.queue.onSubmittedWorkDone();
    this.earlierWork.catch(() => {});
    return earlier && this.faults.wait(earlier).then(() => {});
  }

  settle(): Promise<void> {
    return this.faults.settle(this.earlierWork);
  }

  /** Sets staging aside, so that reading a buffer of this size allocates nothing. */
  reserve(size: number): void {
    this.idleStaging.push(this.buffers.staging(size));
  }

  /** The buffers' contents after the commands pushed so far, in one transfer where they fit. */
  async read(sources: readonly GPUBuffer[]): Promise<Float32Array[]> {
    const size = sources.reduce((total, source) => total + source.size, 0);
    if (size > this.device.limits.maxBufferSize) {
      return (await Promise.all(sources.map((source) => this.read([source])))).flat();
    }
    return this.visit(sources, (contents) => contents.map((values) => values.slice()));
  }

  /** As `read`, without a copy: the contents hold only while `use` runs. */
  async visit<T>(sources: readonly GPUBuffer[], use: (contents: Float32Array[]) => T): Promise<T> {
    const size = sources.reduce((total, source) => total + source.size, 0);
    const idle = this.idleStaging.findIndex((buffer) => buffer.size === size);
    const staging =
      idle < 0 ? this.faults.capture(() => this.buffers.staging(size)) : this.idleStaging.splice(idle, 1)[0];
    let end = 0;
    const starts = sources.map((source) => (end += source.size) - source.size);
    sources.forEach((source, k) => this.commands.push(copy(source, staging, starts[k])));
    this.flush();
    await this.faults.wait(this.faults.capture(() => staging.mapAsync(MAP_MODE_READ)));
    return this.faults.capture(() => {
      const mapped = staging.getMappedRange();
      const values = use(sources.map((source, k) => new Float32Array(mapped, starts[k], source.size / 4)));
      staging.unmap();
      this.idleStaging.push(staging);
      return values;
    });
  }

  flush(): void {
    const { commands, device } = this;
    if (commands.length === 0) return;
    this.commands = [];
    this.work = 0;
    this.faults.capture(() => {
      const encoder = device.createCommandEncoder();
      let pass: GPUComputePassEncoder | undefined;
      for (const command of commands) {
        if (typeof command === 'function') {
          pass?.end();
          pass = undefined;
          command(encoder);
        } else {
          pass ??= encoder.beginComputePass();
          pass.setPipeline(command.kernel.pipeline!);
          pass.setBindGroup(0, command.bindGroup);
          pass.dispatchWorkgroups(...command.groups);
        }
      }
      pass?.end();
      device.queue.submit([encoder.finish()]);
    });
  }
}
