/** A frame that stays on the caller's device: a buffer of f32 values, or a texture. */
import blendShader from '../../../shaders/frames/blend.wgsl?raw';
import cropShader from '../../../shaders/frames/crop.wgsl?raw';
import outliersShader from '../../../shaders/frames/outliers.wgsl?raw';
import probeShader from '../../../shaders/frames/probe.wgsl?raw';
import samplesShader from '../../../shaders/frames/samples.wgsl?raw';
import { showShape } from '../../base/messages.js';
import { product } from '../../base/vectors.js';
import { BackendError, ProblemError } from '../../index.js';
import type { View } from '../layout.js';
import { WINGS } from '../noise/outliers.js';
import { NO_MARGINS, tilesOf, widened } from '../tiles.js';
import { Painter } from './canvas.js';
import { withHoles } from './frame.js';
import type { Blending, Cut, Delivery, Fetched, Frame, Holes, Layer, Piece, Region } from './frame.js';
import { declared, dialsOf, REDUCE, type Fragment, type Gpu } from './gpu.js';
import { isBuffer, isGpuCanvas, isTexture, type Output } from './kinds.js';
import { CELL_PIXELS, cellSidesOf, cellsFor, type Probe } from './probe.js';
import type { Snapshot } from './snapshot.js';
import { checkUsage, copySurface, createSurface, formatOf, shapeOf, WINDOW_BYTES } from './texels.js';
import { fetchLayer, openWindow, type Window } from './windows.js';

/** The rule for outliers looks this far. */
const REACH = [0, 2, 2];
/** Multiply-adds for a value. */
const WORK = 8;

export class DeviceFrame implements Frame {
  readonly deviceBytes: number;
  private readonly shape: number[];
  private readonly result: GPUBuffer | GPUTexture;
  private input!: GPUBuffer | GPUTexture;
  private holes?: Holes;
  private painter?: Painter;

  constructor(
    private readonly gpu: Gpu,
    { shape, image }: Snapshot,
  ) {
    this.shape = shape;
    this.result = gpu.faults.capture(() => createSurface(gpu.device, shape, Object(image).format));
    // The input, the result, a new output, and copies of two on their way to the host.
    this.deviceBytes = 5 * product(shape) * formatOf(this.result).bytes;
  }

  /** A bit for each sample. */
  private get mask(): GPUBuffer {
    return this.gpu.buffer('mask', this.holes ? Math.ceil(this.holes.mask.length / 32) : 1);
  }

  begin({ image }: Snapshot, holes?: Holes): void {
    const [input, isNew] = [image as GPUBuffer | GPUTexture, holes?.mask !== this.holes?.mask];
    [this.input, this.holes] = [input, holes];
    this.gpu.queue.push([(encoder) => copySurface(encoder, input, this.result, this.shape)]);
    if (!holes || !isNew) return;
    const bits = new Int32Array(this.mask.size / 4);
    holes.mask.forEach((isHole, i) => (bits[i >> 5] |= isHole << (i & 31)));
    this.gpu.queue.write(this.mask, bits);
  }

  async fetch(layer: Layer): Promise<Fetched> {
    const [{ holes }, fetched] = [this, await fetchLayer(this.gpu, this[layer], this.shape)];
    return holes && layer === 'input' ? withHoles(fetched, holes) : fetched;
  }

  private open(layer: Layer, { view, tile, margins }: Region, reach = [0, 0, 0]): Window {
    const first = tile.map(({ start }, axis) => start - margins[0][axis] - reach[axis]);
    const last = tile.map(({ start, length }, axis) => start + length - 1 + margins[1][axis] + reach[axis]);
    return openWindow(this.gpu, layer, this[layer], view, [first, last]);
  }

  /** Runs a kernel that follows samples.wgsl. Its own dials follow the region's. */
  private run(
    name: string,
    { view, tile, margins }: Region,
    { source, isMasked }: { source: Window; isMasked: boolean },
    own: { buffers: Record<string, GPUBuffer>; whole?: number[][]; floats?: number[][] },
    make: (common: Fragment[]) => ReturnType<Gpu['builder']['each']>,
  ): void {
    const { channels, bytes, isBlueFirst = false } = formatOf(this.result);
    const colours = view.sides[3];
    const constants = declared(
      {
        SIDES: view.sides,
        STRIDES: view.strides,
        TILE: [...tile.map(({ length }) => length), colours],
        PIECE: [...widened(tile, margins), colours],
        BEFORE: [...margins[0], 0],
        WIDTH: isTexture(this.result) ? this.result.width : 0,
        CHANNELS: channels,
        BYTES: bytes,
        IS_BLUE_FIRST: isBlueFirst,
        IS_MASKED: isMasked && this.holes !== undefined,
      },
      'i',
    );
    const buffers = { source: source.buffer, mask: this.mask, ...own.buffers };
    const [start, window] = [tile.map((span) => span.start), [...source.place, view.offset]];
    const [first = [0], second = [0]] = own.whole ?? [];
    const floats = [0, 1, 2, 3].map((k) => own.floats?.[k] ?? [0]);
    this.gpu.run(
      name + constants.code,
      Object.values(buffers),
      dialsOf([start, window, first, second], floats),
      (dials) => make([constants, { code: samplesShader, bindings: { ...buffers, dials } }]),
    );
  }

  async probe(views: View[]): Promise<Probe[]> {
    const { gpu } = this;
    let end = 0;
    const parts = views.map((view) => {
      const tiles = tilesOf(
        view,
        [],
        isBuffer(this.input) ? Infinity : gpu.builder.buffers.largestBinding / WINDOW_BYTES,
      );
      const count = Math.ceil(cellsFor(view, views.length) / tiles.length);
      return tiles.map((tile) => ({
        region: { view, tile, margins: NO_MARGINS },
        count,
        first: (end += count) - count,
      }));
    });
    const cells = gpu.buffer('probe', 4 * end);
    for (const { region, count, first } of parts.flat()) {
      const constants = declared({ CELL: cellSidesOf(region.view), CELL_PIXELS }, 'i');
      const input = { source: this.open('input', region), isMasked: true };
      this.run(`probe ${count}`, region, input, { buffers: { cells }, whole: [[first]] }, (common) => [
        gpu.builder.dispatch(
          [...common, constants, REDUCE, { code: probeShader }],
          count,
          product(widened(region.tile, NO_MARGINS)),
        ),
      ]);
    }
    const [figures] = await gpu.queue.read([cells]);
    return parts.map((own) => {
      const rows = own.flatMap(({ first, count }) =>
        Array.from({ length: count }, (_, k) => figures.subarray(4 * (first + k), 4 * (first + k + 1))),
      );
      return {
        low: Math.min(...rows.map(([low]) => low)),
        high: Math.max(...rows.map(([, high]) => high)),
        // The count is not known; the sign of a roughness says whether there are any.
        holes: rows.filter(([, , roughness]) => roughness < 0 || Object.is(roughness, -0)).length,
        cells: rows.flatMap(([, , roughness, mean]) =>
          Math.abs(roughness) < 1e38 ? { roughness: Math.abs(roughness), mean } : [],
        ),
      };
    });
  }

  crop(region: Region, { from, outside, keep, outliers }: Cut, into: Piece): void {
    const { least = [0, 0], ratio = 0, low = 0, high = 0, isSalted = false } = outliers?.rule ?? {};
    const switches = {
      HAS_BLANK_MARGINS: outside === 'holes',
      HAS_LIMITS: keep !== undefined,
      SIFTS: outliers !== undefined,
      MENDS: outliers?.mends === true,
      IS_SALTED: isSalted,
    };
    const [input, floats] = [
      { source: this.open(from, region, outliers && REACH), isMasked: from === 'input' },
      [
        [...(keep ?? [0, 0]), low, high],
        [...least, ratio, WINGS],
      ],
    ];
    const count = product(widened(region.tile, region.margins)) * region.view.sides[3];
    this.run(
      `crop ${Object.values(switches)}`,
      region,
      input,
      { buffers: { piece: into as GPUBuffer }, floats },
      (common) =>
        this.gpu.builder.each([...common, declared(switches), { code: outliersShader + cropShader }], count, WORK),
    );
  }

  blend(region: Region, piece: Piece, { low, high, holesOnly, rician = 0, isPreview }: Blending): void {
    const own = { ...region, margins: NO_MARGINS };
    const result = this.open('result', own);
    const input = { source: holesOnly ? this.open('input', own) : { ...result, buffer: this.mask }, isMasked: true };
    const ramps = (['rise', 'fall', 'fade'] as const).map((key) => region.tile.map((span) => span[key]));
    const given = {
      buffers: { piece: piece as GPUBuffer, result: result.buffer },
      whole: [[Number(isPreview === true)]],
      floats: [[low, high, rician], ...ramps],
    };
    const count = product(widened(region.tile, NO_MARGINS)) * region.view.sides[3];
    this.run(`blend ${holesOnly}`, region, input, given, (common) =>
      this.gpu.builder.each([...common, declared({ HOLES_ONLY: holesOnly }), { code: blendShader }], count, WORK),
    );
    result.close();
  }

  checkOutput(output: Output): void {
    const { shape, result } = this;
    if (isTexture(result) && isGpuCanvas(output)) return;
    const fits = isTexture(result)
      ? isTexture(output) &&
        String(shapeOf(output, undefined, 'output')) === String(shape) &&
        output.format === result.format
      : isBuffer(output);
    if (!fits) {
      const size = showShape(shape.slice(0, 2));
      const kind = isTexture(result)
        ? `${result.format} texture of ${size} pixels, or a canvas's WebGPU context`
        : 'GPUBuffer';
      throw new ProblemError('output', `must be a ${kind}`);
    }
    checkUsage(output as GPUBuffer | GPUTexture, shape, 'to', 'output');
  }

  async deliver(given: Output | undefined): Promise<Delivery> {
    const [{ gpu, result, shape }, data] = [this, new Float64Array(0)];
    if (isGpuCanvas(given)) {
      await (this.painter ??= new Painter(gpu, result as GPUTexture)).paint(given);
      await gpu.submit();
      return { data };
    }
    const output =
      (given as GPUBuffer | GPUTexture | undefined) ??
      gpu.faults.capture(() => createSurface(gpu.device, shape, Object(result).format));
    gpu.queue.push([(encoder) => copySurface(encoder, result, output, shape)]);
    await gpu.submit().catch((error: unknown) => {
      if (!given) output.destroy();
      if (!(error instanceof BackendError && error.code === 'validation' && isTexture(given))) throw error;
      const advice = "A canvas's texture expires before the result is ready; give its context as the output instead.";
      throw new BackendError('validation', `the output texture could not be written. ${advice} ${error.message}`);
    });
    return { data, output };
  }

  destroy(): void {
    this.result.destroy();
  }
}
