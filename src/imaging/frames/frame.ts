/** A picture that is being restored, where it lives: on the host, or on a device. Tiles are cut from it and put back. */
import { ProblemError, type ArrayInput } from '../../index.js';
import type { Samples, Scene, View } from '../layout.js';
import type { OutlierRule } from '../noise/outliers.js';
import type { Margins, Tile } from '../tiles.js';

/** What `ImageData` has; Node has no such class. */
export interface Pixels {
  data: Uint8ClampedArray;
  width: number;
  height: number;
}

/** f32 values, row-major. */
export interface ShapedBuffer {
  data: GPUBuffer;
  shape: readonly number[];
}

/** The kinds that a job can give back as they came. */
export type Surface = Pixels | GPUTexture | GPUBuffer;
export type Image = ArrayInput | Surface | ShapedBuffer;

/** A tile's values, as a projector takes and gives them. */
export type Piece = Float32Array | Float64Array | GPUBuffer;

/** The input; the same without its outliers; a first result; the result; and a copy that shows the work so far. */
export type Layer = 'input' | 'sifted' | 'draft' | 'result' | 'preview';

export interface Region {
  view: View;
  tile: Tile;
  margins: Margins;
}

/** What a margin holds where it is not the tile: the scene, with its edge repeated, or NaN. */
export type Outside = 'scene' | 'holes';

/** A tile's values, from one of the frame's layers. Those outside `keep`, from its first number up to its second, become NaN. */
export interface Cut {
  from: 'input' | 'sifted' | 'draft';
  outside: Outside;
  keep?: [number, number];
}

export interface Merging {
  /** A preview takes a tile's values whole, with no fade. */
  into: Exclude<Layer, 'input' | 'sifted'>;
  low: number;
  high: number;
  /** Leaves the input's own values where it has any. */
  holesOnly: boolean;
}

export interface Delivery {
  /** Empty where there is an `output`. */
  data: Float64Array;
  output?: Surface;
}

export interface Frame {
  readonly shape: number[];
  /** Where the kind of image settles them. */
  readonly axes?: string;
  /** Set where the picture lives on a device. */
  readonly device?: GPUDevice;
  /** Whether this frame's memory serves that image too. */
  suits(image: Image, shape?: readonly number[]): boolean;
  /** Makes the image the input. Where `holes` is 1, in these views, it holds NaN instead. */
  take(image: Image, holes?: { mask: Uint8Array; views: View[] }): void;
  /** A layer, on the host. */
  fetch(layer: 'input' | 'result'): Promise<Pick<Scene, 'samples' | 'scale'>>;
  /** Starts a layer as the input is. */
  begin(layer: Exclude<Layer, 'input'>, views: View[]): void;
  /** Puts NaN in the sifted layer where the input has outliers. */
  sift(view: View, rule: OutlierRule): void;
  crop(region: Region, cut: Cut, into: Piece): void;
  /** Turns a piece of mean magnitudes into true values, given their Rician noise. */
  unbias(piece: Piece, length: number, sigma: number): void;
  merge(region: Region, piece: Piece, merging: Merging): void;
  /** In the kind that the input came in. An array is the caller's to keep. */
  deliver(layer: 'result' | 'preview', output?: Surface): Delivery;
  checkOutput(output: Surface): void;
  destroy(): void;
}

export const isBuffer = (value: unknown): value is GPUBuffer => 'mapState' in Object(value);
export const isTexture = (value: unknown): value is GPUTexture => 'createView' in Object(value);
export const isPixels = (value: unknown): value is Pixels =>
  ['data', 'width', 'height'].every((key) => key in Object(value)) && !('shape' in Object(value));
export const isOnDevice = (image: unknown): boolean =>
  isTexture(image) || isBuffer(image) || isBuffer(Object(image).data);

export function readPixels({ data, width, height }: Pixels, field: string): { data: Samples; shape: number[] } {
  if (data instanceof Uint8ClampedArray && width >= 1 && height >= 1 && data.length === 4 * width * height)
    return { data, shape: [height, width, 4] };
  throw new ProblemError(field, 'an ImageData needs a Uint8ClampedArray of 4 bytes for each pixel');
}
