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

const compilingOf = (commands: readonly Command[]): Promise<void>[] =>
  commands.flatMap((command) =>
    typeof command === 'function' || command.kernel.pipeline ? [] : command.kernel.compiled,
  );

function encode(encoder: GPUCommandEncoder, commands: readonly Command[]): void {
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
}

export class CommandQueue {
  private commands: Command[] = [];
  private work = 0;
  private submittedSincePace = false;
  private earlierWork?: Promise<unknown>;
  /** Set while submissions wait for a shader to compile. Later writes and submissions line up behind it. */
  private backlog?: Promise<void>;
  /** Set while commands go to a caller instead. */
  private gathered?: Command[];
  private readonly idleStaging: GPUBuffer[] = [];

  constructor(
    private readonly device: GPUDevice,
    private readonly buffers: Buffers,
    private readonly faults: FaultWatcher,
    private readonly submissionWork: number,
  ) {}

  push(commands: readonly Command[]): void {
    if (this.gathered) return void this.gathered.push(...commands);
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

  /** What `work` pushes is not submitted, but left for the caller to record in an encoder. */
  async gather(work: () => void): Promise<(encoder: GPUCommandEncoder) => void> {
    const commands: Command[] = (this.gathered = []);
    try {
      work();
    } finally {
      this.gathered = undefined;
    }
    await this.faults.wait(Promise.all([this.backlog, ...compilingOf(commands)]), 'validation');
    return (encoder) => encode(encoder, commands);
  }

  holds(command: Command): boolean {
    return this.commands.includes(command);
  }

  /** Ordered after the commands pushed so far, unless none of them that wait here uses the buffer. */
  write(buffer: GPUBuffer, data: Float32Array | Int32Array, byteOffset = 0, isInUse = true): void {
    if (isInUse) this.flush();
    const own = this.backlog ? data.slice() : data;
    this.inOrder([], () => this.buffers.write(buffer, own, byteOffset));
  }

  private inOrder(compiling: Promise<void>[], act: () => void): void {
    if (!this.backlog && compiling.length === 0) return this.faults.capture(act);
    const backlog: Promise<void> = this.faults
      .wait(Promise.all([this.backlog, ...compiling]), 'validation')
      .then(() => this.faults.capture(act))
      // The watcher has the failure, and ends the next wait with it.
      .catch(() => {})
      .then(() => void (this.backlog === backlog && (this.backlog = undefined)));
    this.backlog = backlog;
  }

  /** Resolves once the device has everything that was pushed so far. */
  async submitted(): Promise<void> {
    this.flush();
    if (this.backlog) await this.faults.wait(this.backlog);
  }

  /** Resolves once the device has everything that was flushed so far. */
  async drained(): Promise<void> {
    await this.backlog;
  }

  /** Keeps the host one submission ahead of the device and no more, so an abort takes effect soon. */
  pace(): Promise<void> | undefined {
    if (this.backlog) return this.faults.wait(this.backlog);
    if (!this.submittedSincePace) return undefined;
    this.submittedSincePace = false;
    const earlier = this.earlierWork;
    this.earlierWork = this.device.queue.onSubmittedWorkDone();
    this.earlierWork.catch(() => {});
    return earlier && this.faults.wait(earlier).then(() => {});
  }

  settle(): Promise<void> {
    return this.faults.settle(Promise.all([this.backlog, this.earlierWork]));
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
    if (this.backlog) await this.faults.wait(this.backlog);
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
    this.inOrder(compilingOf(commands), () => {
      const encoder = device.createCommandEncoder();
      encode(encoder, commands);
      device.queue.submit([encoder.finish()]);
    });
  }
}
