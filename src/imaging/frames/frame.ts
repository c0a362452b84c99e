/** A picture that is being restored, where it lives: on the host, or on a device. Tiles are cut from it and blended back. */
import { eachLine, type Scene, type View } from '../layout.js';
import type { OutlierRule } from '../noise/outliers.js';
import type { Margins, Tile } from '../tiles.js';
import type { Output, Surface } from './kinds.js';
import type { Probe } from './probe.js';
import type { Snapshot } from './snapshot.js';

/** A tile's values, as a projector takes and gives them. */
export type Piece = Float32Array | Float64Array | GPUBuffer;

/** The result starts as the input is, and is a whole picture at every moment. */
export type Layer = 'input' | 'result';

export type Fetched = Pick<Scene, 'samples' | 'scale'>;

/** The input holds NaN in these views, where the mask is 1. */
export interface Holes {
  mask: Uint8Array;
  views: View[];
}

export interface Region {
  view: View;
  tile: Tile;
  margins: Margins;
}

/** Which values of a region make a piece. */
export interface Cut {
  from: Layer;
  /** What the margins hold: the scene, with its edge repeated, or NaN. */
  outside: 'scene' | 'holes';
  /** Values outside this, from its first number up to its second, become NaN. */
  keep?: [number, number];
  /** Those that the rule finds become NaN, or where `mends` is set the mean of their neighbours. */
  outliers?: { rule: OutlierRule; mends?: boolean };
}

export interface Blending {
  low: number;
  high: number;
  /** Leaves the input's own values where it has any. */
  holesOnly: boolean;
  /** The σ of Rician noise, whose bias is taken from the values. */
  rician?: number;
  /** A tile that is not finished leaves alone what it shares with others. */
  isPreview?: boolean;
}

export interface Delivery {
  /** Empty where there is an `output`. */
  data: Float64Array;
  output?: Surface;
}

export interface Frame {
  /** What it holds on a device. */
  readonly deviceBytes: number;
  /** Makes the snapshot the input, and starts the result. */
  begin(snapshot: Snapshot, holes?: Holes): void;
  /** A layer as it is now, on the host. A device may go on to the next frame meanwhile. */
  fetch(layer: Layer): Promise<Fetched>;
  /** A few figures of the input, for each view. */
  probe(views: View[]): Promise<Probe[]>;
  crop(region: Region, cut: Cut, into: Piece): void;
  blend(region: Region, piece: Piece, blending: Blending): void;
  checkOutput(output: Output): void;
  /** In the kind that the input came in. An array is the caller's to keep. */
  deliver(output: Output | undefined, isPreview?: boolean): Promise<Delivery>;
  destroy(): void;
}

/** A copy, with NaN at the holes. */
export function withHoles({ samples, scale }: Fetched, { mask, views }: Holes): Fetched {
  const values = new (samples instanceof Float64Array ? Float64Array : Float32Array)(samples);
  if (scale !== 1) for (let i = 0; i < values.length; i++) values[i] *= scale;
  for (const view of views) {
    const [[, , pixels, colours], [, , across, apart]] = [view.sides, view.strides];
    eachLine(view, (start) => {
      for (let colour = 0; colour < colours; colour++)
        for (let k = 0, i = start + colour * apart; k < pixels; k++, i += across) if (mask[i]) values[i] = NaN;
    });
  }
  return { samples: values, scale: 1 };
}
