/** A frame in the host's memory: an array, or the bytes of an `ImageData`. */
import { showShape } from '../../base/messages.js';
import { product } from '../../base/vectors.js';
import { ProblemError } from '../../index.js';
import { readShaped } from '../arrays.js';
import { eachLine, type Samples, type View } from '../layout.js';
import { findOutliers, type OutlierRule } from '../noise/outliers.js';
import { withoutBias } from '../noise/rician.js';
import { risen, shareAt, widened } from '../tiles.js';
import {
  isOnDevice,
  isPixels,
  readPixels,
  type Cut,
  type Delivery,
  type Frame,
  type Image,
  type Layer,
  type Merging,
  type Piece,
  type Pixels,
  type Region,
  type Surface,
} from './frame.js';

type Floats = Float32Array | Float64Array;

const WHITE = 255;

export function newPixels(width: number, height: number): Pixels {
  return typeof ImageData === 'undefined'
    ? { data: new Uint8ClampedArray(4 * width * height), width, height }
    : new ImageData(width, height);
}

/** Copies `count` values that lie `step` apart to places `stride` apart. */
function copyRun(
  from: Samples,
  start: number,
  step: number,
  to: Floats,
  at: number,
  stride: number,
  count: number,
  scale: number,
): void {
  if (step === 1 && stride === 1 && scale === 1) return to.set(from.subarray(start, start + count), at);
  for (let k = 0; k < count; k++) to[at + k * stride] = scale * from[start + k * step];
}

/** Puts NaN where `copyRun` would have copied a marked value. */
function blankRun(
  marks: Uint8Array,
  start: number,
  step: number,
  to: Floats,
  at: number,
  stride: number,
  count: number,
): void {
  for (let k = 0; k < count; k++) if (marks[start + k * step]) to[at + k * stride] = NaN;
}

interface Blend {
  out: Floats;
  values: Floats;
  /** The tile's share of each pixel in a line, which is above 0 from `first` up to `end`. */
  along: Float64Array;
  first: number;
  end: number;
  step: number;
  colours: number;
  low: number;
  high: number;
}

/** Adds a tile's share of one line, clamped. From `freshFrom` on, no other tile has written yet. */
function blendRun(blend: Blend, to: number, from: number, share: number, freshFrom: number): void {
  const { out, values, along, first, end, step, colours, low, high } = blend;
  for (let k = first, i = to + first * step; k < end; k++, i += step) {
    const value = values[from + k * colours];
    out[i] = (k < freshFrom ? out[i] : 0) + share * along[k] * (value < low ? low : value > high ? high : value);
  }
}

export class HostFrame implements Frame {
  readonly shape: number[];
  readonly axes?: string;
  private input!: Samples;
  private scale = 1;
  /** The image's own samples, which the input is unless it has been given holes. */
  private given!: Samples;
  private layers: Partial<Record<Layer, Floats>> = {};
  /** Marks stand in for the sifted layer, which would be a whole copy for the sake of a few values. */
  private isOutlier?: Uint8Array;
  private readonly isBytes: boolean;

  constructor(
    image: Image,
    private readonly field: string,
  ) {
    this.isBytes = isPixels(image);
    this.shape = this.read(image).shape;
    if (this.isBytes) this.axes = 'YXA';
  }

  private read(image: Image): { data: Samples; shape: number[] } {
    return isPixels(image) ? readPixels(image, this.field) : readShaped(image, this.field);
  }

  suits(image: Image): boolean {
    return (
      !isOnDevice(image) && isPixels(image) === this.isBytes && String(this.read(image).shape) === String(this.shape)
    );
  }

  take(image: Image, holes?: { mask: Uint8Array; views: View[] }): void {
    const { data } = this.read(image);
    // An ImageData may be its own output, and previews would then change the input.
    this.input = this.given = this.isBytes ? data.slice() : data;
    this.scale = this.isBytes ? 1 / WHITE : 1;
    if (!holes) return;
    const [input, { mask, views }] = [this.copyOfInput('input'), holes];
    for (const view of views) {
      const [[, , pixels, colours], [, , across, apart]] = [view.sides, view.strides];
      eachLine(view, (start) => {
        for (let colour = 0; colour < colours; colour++)
          for (let k = 0, i = start + colour * apart; k < pixels; k++, i += across) if (mask[i]) input[i] = NaN;
      });
    }
    [this.input, this.scale] = [input, 1];
  }

  async fetch(layer: 'input' | 'result'): Promise<{ samples: Samples; scale: number }> {
    return layer === 'input' ? { samples: this.input, scale: this.scale } : { samples: this.layer(layer), scale: 1 };
  }

  private layer(name: Layer): Floats {
    return (this.layers[name] ??= new (this.isBytes ? Float32Array : Float64Array)(this.given.length));
  }

  private copyOfInput(name: Layer): Floats {
    copyRun(this.input, 0, 1, this.layer(name), 0, 1, this.input.length, this.scale);
    return this.layer(name);
  }

  begin(layer: Layer, views: View[]): void {
    const isCovered = this.isBytes || views.reduce((sum, { shape }) => sum + product(shape), 0) === this.input.length;
    if (layer === 'sifted') this.isOutlier = this.isOutlier?.fill(0) ?? new Uint8Array(this.input.length);
    else if (layer !== 'result' || !isCovered) this.copyOfInput(layer);
  }

  sift(view: View, rule: OutlierRule): void {
    for (const i of findOutliers({ ...view, samples: this.input, scale: this.scale }, rule)) this.isOutlier![i] = 1;
  }

  crop({ view, tile, margins }: Region, { from, outside, keep }: Cut, into: Piece): void {
    const [source, scale] = from === 'draft' ? [this.layer(from), 1] : [this.input, this.scale];
    const [out, [planes, rows, pixels], { sides, strides }] = [into as Floats, widened(tile, margins), view];
    const colours = sides[3];
    const corner = tile.map(({ start }, axis) => start - margins[0][axis]);
    // The places that are copied, counted from the corner.
    const [firsts, ends] =
      outside === 'holes'
        ? [margins[0], tile.map(({ length }, axis) => margins[0][axis] + length)]
        : [
            corner.map((at) => Math.max(-at, 0)),
            [planes, rows, pixels].map((length, axis) => Math.min(sides[axis] - corner[axis], length)),
          ];
    const nearest = (at: number, axis: number): number =>
      (corner[axis] + Math.min(Math.max(at, firsts[axis]), ends[axis] - 1)) * strides[axis];
    const [count, isPacked] = [ends[2] - firsts[2], colours === 1 || (strides[3] === 1 && strides[2] === colours)];
    for (let line = 0; line < planes * rows; line++) {
      const [plane, row, at] = [Math.floor(line / rows), line % rows, line * pixels * colours];
      const [first, end] = [at + firsts[2] * colours, at + ends[2] * colours];
      if (outside === 'holes' && (plane < firsts[0] || plane >= ends[0] || row < firsts[1] || row >= ends[1])) {
        out.fill(NaN, at, at + pixels * colours);
        continue;
      }
      const start = view.offset + nearest(plane, 0) + nearest(row, 1) + nearest(0, 2);
      if (isPacked) copyRun(source, start, colours > 1 ? 1 : strides[2], out, first, 1, count * colours, scale);
      else
        for (let c = 0; c < colours; c++)
          copyRun(source, start + c * strides[3], strides[2], out, first + c, colours, count, scale);
      for (let c = 0; c < colours && from === 'sifted'; c++)
        blankRun(this.isOutlier!, start + c * strides[3], strides[2], out, first + c, colours, count);
      for (let i = first - 1; i >= at; i--) out[i] = outside === 'holes' ? NaN : out[i + colours];
      for (let i = end; i < at + pixels * colours; i++) out[i] = outside === 'holes' ? NaN : out[i - colours];
    }
    if (keep) for (let i = 0; i < out.length; i++) if (!(out[i] >= keep[0] && out[i] < keep[1])) out[i] = NaN;
  }

  unbias(piece: Piece, length: number, sigma: number): void {
    const values = piece as Floats;
    for (let i = 0; i < length; i++) values[i] = withoutBias(values[i], sigma);
  }

  merge({ view, tile, margins }: Region, piece: Piece, { into, low, high, holesOnly }: Merging): void {
    const [out, values, { input, scale }] = [this.layer(into), piece as Floats, this];
    const [[, rows, pixels], { strides }, colours] = [widened(tile, margins), view, view.sides[3]];
    const isWhole = into === 'preview';
    const shares = tile.map((span) =>
      Float64Array.from({ length: span.length }, (_, at) =>
        isWhole ? Math.round(shareAt(span, at)) : shareAt(span, at),
      ),
    );
    // Before these places, an earlier tile has left its share.
    const fresh = tile.map(({ rise, fade }, axis) =>
      isWhole ? 0 : shares[axis].findIndex((_, at) => risen(rise, fade, at) === 1),
    );
    const [along, step] = [shares[2], strides[2]];
    const [first, end] = [along.findIndex((share) => share > 0), along.findLastIndex((share) => share > 0) + 1];
    const blend = { out, values, along, first, end, step, colours, low, high };
    for (let line = 0; line < tile[0].length * tile[1].length; line++) {
      const [plane, row] = [Math.floor(line / tile[1].length), line % tile[1].length];
      const share = shares[0][plane] * shares[1][row];
      const to =
        view.offset + (tile[0].start + plane) * strides[0] + (tile[1].start + row) * strides[1] + tile[2].start * step;
      const from = (((plane + margins[0][0]) * rows + row + margins[0][1]) * pixels + margins[0][2]) * colours;
      for (let c = 0, start = to; c < colours && share > 0; c++, start += strides[3]) {
        blendRun(blend, start, from + c, share, plane < fresh[0] || row < fresh[1] ? end : fresh[2]);
        for (let k = first, i = start + first * step; holesOnly && k < end; k++, i += step)
          if (!Number.isNaN(input[i])) out[i] = scale * input[i];
      }
    }
  }

  deliver(layer: 'result' | 'preview', output?: Surface): Delivery {
    const [values, [height, width]] = [this.layer(layer), this.shape];
    if (!this.isBytes) {
      if (layer === 'result') delete this.layers.result;
      return { data: (layer === 'result' ? values : values.slice()) as Float64Array };
    }
    const pixels = (output as Pixels | undefined) ?? newPixels(width, height);
    const [{ data }, { given }] = [pixels, this];
    for (let i = 0; i < data.length; i += 4) {
      data[i] = WHITE * values[i];
      data[i + 1] = WHITE * values[i + 1];
      data[i + 2] = WHITE * values[i + 2];
      data[i + 3] = given[i + 3];
    }
    return { data: new Float64Array(0), output: pixels };
  }

  checkOutput(output: Surface): void {
    if (!this.isBytes)
      throw new ProblemError('output', 'is for an ImageData, a GPUBuffer or a GPUTexture; an array comes back as data');
    if (!isPixels(output) || String(readPixels(output, 'output').shape) !== String(this.shape))
      throw new ProblemError(
        'output',
        `must be an ImageData of ${showShape(this.shape.slice(0, 2))} pixels, like the image`,
      );
  }

  destroy(): void {
    [this.layers, this.isOutlier] = [{}, undefined];
  }
}
