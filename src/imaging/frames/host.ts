/** A frame in the host's memory: an array, or the bytes of an `ImageData`. */
import { showShape } from '../../base/messages.js';
import { ProblemError } from '../../index.js';
import type { Samples, View } from '../layout.js';
import { findOutliers, type OutlierRule } from '../noise/outliers.js';
import { withoutBias } from '../noise/rician.js';
import { risen, shareAt, widened } from '../tiles.js';
import { withHoles } from './frame.js';
import type { Blending, Cut, Delivery, Fetched, Frame, Holes, Layer, Piece, Region } from './frame.js';
import { fitCanvas, isGpuCanvas, isPen, isPixels, newPixels, readPixels, type Output, type Pixels } from './kinds.js';
import { cellsFor, probeScene, type Probe } from './probe.js';
import type { Snapshot } from './snapshot.js';

type Floats = Float32Array | Float64Array;

const WHITE = 255;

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

interface Blend extends Blending {
  out: Floats;
  values: Floats;
  input: Samples;
  step: number;
  colours: number;
}

/** Moves each value of a line by its `weights` of the way to the tile's. */
function blendRun(blend: Blend, to: number, from: number, weights: Float64Array): void {
  const { out, values, input, step, colours, low, high, holesOnly, rician } = blend;
  for (let k = 0, i = to; k < weights.length; k++, i += step) {
    const weight = weights[k];
    if (weight === 0 || (holesOnly && !Number.isNaN(input[i]))) continue;
    const found = rician ? withoutBias(values[from + k * colours], rician) : values[from + k * colours];
    const value = found < low ? low : found > high ? high : found;
    out[i] = weight === 1 || Number.isNaN(out[i]) ? value : out[i] + weight * (value - out[i]);
  }
}

export class HostFrame implements Frame {
  readonly deviceBytes = 0;
  private snapshot!: Snapshot;
  private input!: Fetched;
  private result?: Floats;
  /** The outliers of the views at these offsets. Marks make a line quick to search, and `means` has their neighbours'. */
  private outliers?: { offsets: Set<number>; marks: Uint8Array; means: Map<number, number> };

  private get pixels(): Pixels | undefined {
    return isPixels(this.snapshot.image) ? this.snapshot.image : undefined;
  }

  begin(snapshot: Snapshot, holes?: Holes): void {
    this.snapshot = snapshot;
    const given = { samples: (snapshot.image as Pixels).data, scale: this.pixels ? 1 / WHITE : 1 };
    const { samples, scale } = (this.input = holes ? withHoles(given, holes) : given);
    this.result ??= new (this.pixels ? Float32Array : Float64Array)(samples.length);
    copyRun(samples, 0, 1, this.result, 0, 1, samples.length, scale);
    this.outliers = undefined;
  }

  private layer(name: Layer): Fetched {
    return name === 'input' ? this.input : { samples: this.result!, scale: 1 };
  }

  async fetch(layer: Layer): Promise<Fetched> {
    return this.layer(layer);
  }

  async probe(views: View[]): Promise<Probe[]> {
    return views.map((view) => probeScene({ ...view, ...this.input }, cellsFor(view, views.length)));
  }

  private outliersOf(view: View, rule: OutlierRule): NonNullable<HostFrame['outliers']> {
    const found = (this.outliers ??= {
      offsets: new Set(),
      marks: new Uint8Array(this.input.samples.length),
      means: new Map(),
    });
    if (!found.offsets.has(view.offset))
      for (const i of findOutliers({ ...view, ...this.input }, rule, found.means)) found.marks[i] = 1;
    found.offsets.add(view.offset);
    return found;
  }

  crop({ view, tile, margins }: Region, { from, outside, keep, outliers }: Cut, into: Piece): void {
    const [{ samples: source, scale }, faults] = [this.layer(from), outliers && this.outliersOf(view, outliers.rule)];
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
      for (let c = 0; faults && c < colours; c++)
        for (let k = 0, i = start + c * strides[3], step = strides[2]; k < count; k++, i += step)
          if (faults.marks[i]) out[first + c + k * colours] = outliers!.mends ? faults.means.get(i)! : NaN;
      for (let i = first - 1; i >= at; i--) out[i] = outside === 'holes' ? NaN : out[i + colours];
      for (let i = end; i < at + pixels * colours; i++) out[i] = outside === 'holes' ? NaN : out[i - colours];
    }
    if (keep) for (let i = 0; i < out.length; i++) if (!(out[i] >= keep[0] && out[i] < keep[1])) out[i] = NaN;
  }

  /** The result is the mean of the tiles so far, so a tile's weight is its share of the shares so far. */
  blend({ view, tile, margins }: Region, piece: Piece, blending: Blending): void {
    const [[, rows, pixels], { strides }, colours] = [widened(tile, margins), view, view.sides[3]];
    const [shares, earlier] = [
      tile.map((span) => Float64Array.from({ length: span.length }, (_, at) => shareAt(span, at))),
      tile.map(({ length, rise, fade }) => Float64Array.from({ length }, (_, at) => 1 - risen(rise, fade, at))),
    ];
    const blend = {
      ...blending,
      out: this.result!,
      values: piece as Floats,
      input: this.input.samples,
      step: strides[2],
      colours,
    };
    const weights = new Float64Array(tile[2].length);
    for (let line = 0, [share, before] = [NaN, NaN]; line < tile[0].length * tile[1].length; line++) {
      const [plane, row] = [Math.floor(line / tile[1].length), line % tile[1].length];
      const now = [shares[0][plane] * shares[1][row], earlier[0][plane] + shares[0][plane] * earlier[1][row]];
      if (now[0] !== share || now[1] !== before) {
        [share, before] = now;
        shares[2].forEach((along, k) => {
          const own = share * along;
          weights[k] = blending.isPreview ? Math.floor(own) : own && own / (before + share * earlier[2][k] + own);
        });
      }
      const to =
        view.offset +
        (tile[0].start + plane) * strides[0] +
        (tile[1].start + row) * strides[1] +
        tile[2].start * strides[2];
      const from = (((plane + margins[0][0]) * rows + row + margins[0][1]) * pixels + margins[0][2]) * colours;
      for (let c = 0; c < colours && share > 0; c++) blendRun(blend, to + c * strides[3], from + c, weights);
    }
  }

  async deliver(output: Output | undefined, isPreview = false): Promise<Delivery> {
    const [values, given] = [this.result!, this.pixels];
    if (!given) {
      if (!isPreview) this.result = undefined;
      return { data: (isPreview ? values.slice() : values) as Float64Array };
    }
    const pixels = isPixels(output) ? output : newPixels(given.width, given.height, given.colorSpace);
    const [{ data }, { data: bytes }] = [pixels, given];
    for (let i = 0; i < data.length; i += 4) {
      data[i] = WHITE * values[i];
      data[i + 1] = WHITE * values[i + 1];
      data[i + 2] = WHITE * values[i + 2];
      data[i + 3] = bytes[i + 3];
    }
    if (isPen(output)) {
      fitCanvas(output, this.snapshot.shape);
      output.putImageData(pixels as ImageData, 0, 0);
    }
    return { data: new Float64Array(0), output: pixels };
  }

  checkOutput(output: Output): void {
    checkHostOutput(output, this.pixels);
  }

  destroy(): void {
    this.result = this.outliers = undefined;
  }
}

/** `like` is absent for an array. */
export function checkHostOutput(output: Output, like?: Omit<Pixels, 'data'>): void {
  if (!like)
    throw new ProblemError('output', 'is for an ImageData, a GPUBuffer or a GPUTexture; an array comes back as data');
  if (isPen(output)) return;
  if (isGpuCanvas(output))
    throw new ProblemError(
      'output',
      'a WebGPU context shows textures and video on the backend webgpu; an ImageData needs a 2-D context',
    );
  const { width, height, colorSpace = 'srgb' } = like;
  if (!isPixels(output) || String(readPixels(output, 'output').shape) !== String([height, width, 4]))
    throw new ProblemError(
      'output',
      `must be a canvas's 2-D context, or an ImageData of ${showShape([height, width])} pixels, like the image`,
    );
  if ((output.colorSpace ?? 'srgb') !== colorSpace)
    throw new ProblemError('output', `must have the image's colour space, ${colorSpace}`);
}
