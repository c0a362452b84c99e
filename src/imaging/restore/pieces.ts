/** Tiles' values where the solver works, and their way from the frame and back. */
import { product } from '../../base/vectors.js';
import type { Blending, Cut, Frame, Piece, Region } from '../frames/frame.js';
import type { Gpu } from '../frames/gpu.js';
import { isBuffer } from '../frames/kinds.js';
import { channelsOf } from '../layout.js';
import { widened } from '../tiles.js';

type Floats = Float32Array | Float64Array;

export const lengthOf = ({ view, tile, margins }: Region): number => product(widened(tile, margins)) * channelsOf(view);

/** The last job's pieces on the host, until they are collected. Touching fresh memory costs more than filling it. */
let spares: WeakRef<Floats>[] = [];

export class Pieces {
  private readonly arrays = new Map<string, Floats>();

  /** `gpu` is set where the solver is on a device. */
  constructor(
    private readonly frame: Frame,
    readonly gpu: Gpu | undefined,
    private readonly isSingle: boolean,
  ) {}

  /** Whether each piece passes between the host and a device. */
  get travels(): boolean {
    return this.gpu !== undefined && this.frame.deviceBytes === 0;
  }

  private array(name: string, length: number): Floats {
    const [key, Kind] = [`${name} ${length}`, this.isSingle ? Float32Array : Float64Array];
    if (!this.arrays.has(key)) {
      const found = spares.findIndex((spare) => spare.deref() instanceof Kind && spare.deref()!.length === length);
      this.arrays.set(key, found < 0 ? new Kind(length) : spares.splice(found, 1)[0].deref()!);
    }
    return this.arrays.get(key)!;
  }

  /** The same memory at each call with this name and length. */
  named(name: string, length: number): Piece {
    return this.gpu?.buffer(`tile ${name}`, length) ?? this.array(name, length);
  }

  /** `look` sees the values, where they are on the host. */
  cut(name: string, region: Region, cut: Cut, look?: (values: Floats) => void): Piece {
    const piece = this.named(name, lengthOf(region));
    const cropped = this.travels ? this.array('passing', lengthOf(region)) : piece;
    this.frame.crop(region, cut, cropped);
    if (!isBuffer(cropped)) look?.(cropped);
    if (this.travels) this.gpu!.queue.write(piece as GPUBuffer, cropped as Float32Array);
    return piece;
  }

  async blend(region: Region, piece: Piece, blending: Blending): Promise<void> {
    if (!this.travels) return this.frame.blend(region, piece, blending);
    await this.gpu!.queue.visit([piece as GPUBuffer], ([values]) => this.frame.blend(region, values, blending));
  }

  /** Their work must have been submitted. */
  free(): void {
    this.gpu?.free('tile ');
    if (this.arrays.size > 0) spares = [...this.arrays.values()].map((array) => new WeakRef(array));
    this.arrays.clear();
  }
}
