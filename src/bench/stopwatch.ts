/** Times work on a device: by its own clock where it offers timestamp queries, and else by waiting for it. */
import copyShader from '../../shaders/bench/copy.wgsl?raw';

const USAGE = { storage: 128, resolved: 512 | 4, staging: 1 | 8 };
/** Work is repeated until it takes this many ms, as browsers blur their clocks and a wait can take 15. */
const LONG_ENOUGH = 100;
const MOST_GROUPS = 16384;

export class Stopwatch {
  readonly hasTimestamps: boolean;
  private readonly owned: { destroy(): void }[] = [];
  /** Some devices give no time to an empty pass, so a stamp comes with the least work there is. */
  private readonly least: (count: number, timestampWrites?: GPUComputePassTimestampWrites) => void;

  static async open(device: GPUDevice): Promise<Stopwatch> {
    const compute = { module: device.createShaderModule({ code: copyShader }) };
    return new Stopwatch(device, await device.createComputePipelineAsync({ layout: 'auto', compute }));
  }

  private constructor(
    private readonly device: GPUDevice,
    private readonly pipeline: GPUComputePipeline,
  ) {
    this.hasTimestamps = device.features.has('timestamp-query');
    this.least = this.copier(16);
  }

  private buffer(size: number, usage: number): GPUBuffer {
    const buffer = this.device.createBuffer({ size, usage });
    this.owned.push(buffer);
    return buffer;
  }

  /** Returns what submits `count` copies of this many bytes, each of which must wait for the one before. */
  copier(bytes: number): Stopwatch['least'] {
    const { device, pipeline } = this;
    const pair = [0, 1].map(() => this.buffer(bytes, USAGE.storage));
    const ways = [pair, pair.toReversed()].map((buffers) =>
      device.createBindGroup({
        layout: pipeline.getBindGroupLayout(0),
        entries: buffers.map((buffer, binding) => ({ binding, resource: { buffer } })),
      }),
    );
    return (count, timestampWrites) => {
      const encoder = device.createCommandEncoder();
      const pass = encoder.beginComputePass({ timestampWrites });
      for (let k = 0; k < count; k++) {
        pass.setPipeline(pipeline);
        pass.setBindGroup(0, ways[k % 2]);
        pass.dispatchWorkgroups(Math.min(Math.ceil(bytes / 4096), MOST_GROUPS));
      }
      pass.end();
      device.queue.submit([encoder.finish()]);
    };
  }

  private async time(submit: () => unknown): Promise<number> {
    const { device } = this;
    await device.queue.onSubmittedWorkDone();
    const querySet = this.hasTimestamps ? device.createQuerySet({ type: 'timestamp', count: 2 }) : undefined;
    const start = performance.now();
    if (querySet) this.least(1, { querySet, beginningOfPassWriteIndex: 0 });
    await submit();
    if (querySet) this.least(1, { querySet, endOfPassWriteIndex: 1 });
    await device.queue.onSubmittedWorkDone();
    const waited = performance.now() - start;
    if (!querySet) return waited;
    this.owned.push(querySet);
    const [resolved, staging, encoder] = [
      this.buffer(16, USAGE.resolved),
      this.buffer(16, USAGE.staging),
      device.createCommandEncoder(),
    ];
    encoder.resolveQuerySet(querySet, 0, 2, resolved, 0);
    encoder.copyBufferToBuffer(resolved, 0, staging, 0, 16);
    device.queue.submit([encoder.finish()]);
    await staging.mapAsync(1);
    const [first, last] = new BigUint64Array(staging.getMappedRange());
    const stamped = Number(last - first) / 1e6;
    // A device may reset its clock at any time.
    return stamped > 0 && stamped <= waited ? stamped : waited;
  }

  /** The ms that one repeat takes. */
  async each(submit: (count: number) => unknown): Promise<number> {
    await this.time(() => submit(1));
    for (let count = 1; ; count *= 4) {
      const time = await this.time(() => submit(count));
      if (time >= LONG_ENOUGH) return time / count;
    }
  }

  destroy(): void {
    for (const each of this.owned) each.destroy();
  }
}
