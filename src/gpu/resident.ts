/** Takes the point from the caller's buffer and leaves x in another, so that only a few sums reach the host. */
import copyShader from '../../shaders/resident/copy.wgsl?raw';
import dropShader from '../../shaders/resident/drop.wgsl?raw';
import lengthsShader from '../../shaders/resident/lengths.wgsl?raw';
import transferShader from '../../shaders/resident/transfer.wgsl?raw';
import { ProblemError } from '../base/errors.js';
import { COPY_DST, COPY_SRC } from '../problem/buffers.js';
import type { Model } from '../problem/model.js';
import { farthestStart } from '../problem/start.js';
import { scaledF64 } from './buffers.js';
import type { Builder, Dispatch } from './dispatch.js';
import type { Command, CommandQueue } from './queue.js';
import type { SharedVectors } from './term.js';

/** Each partial sum that is read back covers this many entries, which keeps both their number and their loops short. */
const ENTRIES_A_SUM = 2 ** 16;

export interface Host {
  builder: Builder;
  queue: CommandQueue;
  shared: SharedVectors;
  unit: number;
  side(): number;
  build<T>(make: () => T): Promise<T>;
}

interface Commands {
  staged: GPUBuffer;
  sums: GPUBuffer;
  load: Dispatch[];
  /** For each side. */
  store: Dispatch[][];
}

/** The bits of the largest value that each entry may start at. Entries of weight 0 start at 0, unless all are. */
function limitsOf(model: Model): Int32Array {
  const { free, isAllFree, roots } = model;
  if (!isAllFree) return Int32Array.from(free!, (isFree) => isFree - 1);
  const farthest = farthestStart(model);
  return new Int32Array(Float32Array.from(free!, (_, j) => Math.min(farthest / (roots?.[j] ?? 1), 3e38)).buffer);
}

export class Resident {
  private commands?: Promise<Commands>;
  private readonly size: number;
  private readonly copies = { in: new WeakMap<GPUBuffer, Command[]>(), out: new WeakMap<GPUBuffer, Command[]>() };

  constructor(
    private readonly model: Model,
    private readonly host: Host,
  ) {
    this.size = model.point.length;
  }

  /** Makes the buffer the backend's point. Returns the typical size of its entries, in the model's units. */
  async load(buffer: GPUBuffer): Promise<number> {
    const { staged, load } = await this.prepared();
    this.host.queue.push([...(await this.copy(buffer, staged, 'in')), ...load]);
    const [, squares, mean] = await this.readSums();
    if (!(mean >= 0)) throw new ProblemError('point', 'the buffer holds a value that is not finite');
    // Squares leave f32's range where the point is far from the backend's unit.
    return squares > 1e-20 && squares < 1e30 ? this.host.unit * Math.sqrt(squares / this.size) : mean;
  }

  /** Returns ‖x − point‖² in the user's units and in the model's. */
  async store(buffer: GPUBuffer): Promise<[number, number]> {
    const { staged, store } = await this.prepared();
    this.host.queue.push([...store[this.host.side()], ...(await this.copy(staged, buffer, 'out'))]);
    const [weighted, plain] = await this.readSums();
    return [plain * this.host.unit ** 2, this.model.isAllFree ? 0 : weighted * this.host.unit ** 2];
  }

  async readPoint(): Promise<Float64Array> {
    const { queue, shared, unit } = this.host;
    return scaledF64((await queue.read([shared.point]))[0], this.size, unit);
  }

  private async readSums(): Promise<number[]> {
    const [sums] = await this.host.queue.read([(await this.prepared()).sums]);
    return [0, 1, 2].map((lane) => sums.reduce((total, value, i) => (i % 4 === lane ? total + value : total), 0));
  }

  private transfer(
    first: GPUBuffer,
    second: GPUBuffer | undefined,
    factors: GPUBuffer,
    gain: number,
    output: GPUBuffer,
  ): Dispatch[] {
    const transfer = {
      gain,
      share: Number(second !== undefined),
      factorStride: Number(factors !== this.host.shared.one),
    };
    return this.host.builder.each(
      [{ code: transferShader, bindings: { first, second: second ?? first, factors, output, transfer } }],
      this.size,
    );
  }

  private async copy(from: GPUBuffer, to: GPUBuffer, way: 'in' | 'out'): Promise<Command[]> {
    if (from.usage & COPY_SRC && to.usage & COPY_DST)
      return [(encoder) => encoder.copyBufferToBuffer(from, 0, to, 0, 4 * this.size)];
    const [known, callers] = [this.copies[way], way === 'in' ? from : to];
    const copying = { code: copyShader, bindings: { source: from, output: to, starts: { source: 0, output: 0 } } };
    if (!known.has(callers))
      known.set(callers, await this.host.build(() => this.host.builder.each([copying], this.size)));
    return known.get(callers)!;
  }

  private prepared(): Promise<Commands> {
    const { builder, shared, unit } = this.host;
    const { roots, free, isAllFree } = this.model;
    return (this.commands ??= this.host.build(() => {
      const { buffers } = builder;
      const groups = Math.ceil(this.size / ENTRIES_A_SUM);
      const [staged, sums] = [buffers.vector(this.size), buffers.vector(4 * groups)];
      const [inward, outward] = [1, -1].map((power) =>
        roots ? buffers.upload(Float32Array.from(roots, (root) => root ** power)) : shared.one,
      );
      const counted =
        free && !isAllFree
          ? buffers.upload(Float32Array.from(free, (isFree, j) => (1 - isFree) / (roots?.[j] ?? 1)))
          : outward;
      const dropping = free && {
        code: dropShader,
        bindings: { values: staged, limits: buffers.upload(limitsOf(this.model)) },
      };
      const measure = (values: GPUBuffer, factors: GPUBuffer, gain: number): Dispatch => {
        const lengths = { gain, share: 1 / this.size, factorStride: Number(factors !== shared.one) };
        return builder.sum([{ code: lengthsShader, bindings: { values, factors, sums, lengths } }], this.size, groups);
      };
      return {
        staged,
        sums,
        load: [
          ...(dropping ? builder.each([dropping], this.size) : []),
          measure(staged, inward, 1 / unit),
          ...this.transfer(staged, undefined, inward, 1 / unit, shared.point),
        ],
        store: shared.u.map((u) => [measure(u, counted, 1), ...this.transfer(shared.point, u, outward, unit, staged)]),
      };
    }));
  }
}
