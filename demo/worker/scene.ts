/** Turns a picture and the page's settings into a job's input, and the call that restores it. */
import { applyOperator } from 'dykstra-webgpu';
import {
  createRestorer,
  fillHoles,
  gaussianKernel,
  reconstruct,
  removeBlur,
  removeNoise,
  type ReconstructOptions,
  type Restored,
  type RestoreOptions,
  type Restorer,
  type ScanOptions,
} from 'dykstra-webgpu/imaging';
import { withNoise, type NoiseKind } from './noise.js';

export type JobName = 'denoise' | 'deblur' | 'inpaint' | 'tomography';

export interface Picture {
  data: Float32Array | Float64Array;
  shape: number[];
}

export interface Scene {
  /** Equal keys mean equal scenes. */
  key: string;
  job: JobName;
  picture: Picture;
  /** Whether the picture is the truth, to be damaged first. */
  simulate: boolean;
  noise: number;
  noiseKind: NoiseKind;
  blur: number;
  views: number;
  mask?: Uint8Array;
  /** Present when the picture is itself a sinogram. */
  scan?: ScanOptions;
}

export interface Staged {
  input: Picture;
  truth?: Picture;
  run(options: RestoreOptions): Promise<Restored>;
  /** For one strength after another. */
  open(options: RestoreOptions): Restorer;
}

const JOBS = { removeNoise, removeBlur, fillHoles };
/** Two sweeps look the same, but someone who solves the downloaded problem should get the downloaded picture to 1%. */
const DOWNLOAD_TOLERANCE = 1e-2;
const SENSOR_NOISE = 0.005;
const LARGEST_SCAN = 256;

/** The central square in grey, averaged down to a size that scans quickly. */
function scanSubject({ data, shape: [height, width, channels = 1] }: Picture): Picture {
  const step = Math.ceil(Math.min(height, width) / LARGEST_SCAN);
  const side = Math.floor(Math.min(height, width) / step);
  const [top, left] = [(height - side * step) >> 1, (width - side * step) >> 1];
  const square = new Float64Array(side * side);
  for (let row = 0; row < side * step; row++) {
    for (let at = 0; at < side * step * channels; at++) {
      const target = Math.floor(row / step) * side + Math.floor(at / (step * channels));
      square[target] += data[((top + row) * width + left) * channels + at] / (step * step * channels);
    }
  }
  return { data: square, shape: [side, side] };
}

function restoring<K extends keyof typeof JOBS>(
  job: K,
  own: Parameters<(typeof JOBS)[K]>[1],
  input: Picture,
  truth?: Picture,
): Staged {
  const open = (options: RestoreOptions): Restorer => createRestorer(job, { ...options, ...own });
  return { input, truth, open, run: (options) => JOBS[job](input, { ...options, ...own }) };
}

function reconstructing(own: ReconstructOptions, input: Picture, truth?: Picture): Staged {
  const run = (options: RestoreOptions): Promise<Restored> => reconstruct(input, { ...options, ...own });
  const open = (options: RestoreOptions): Restorer => ({
    restore: (_, changes) => run({ ...options, ...changes }),
    destroy() {},
  });
  return { input, truth, open, run };
}

export function stage({ job, picture, simulate, noise, noiseKind, blur, views, mask, scan }: Scene): Staged {
  const truth = simulate ? picture : undefined;
  switch (job) {
    case 'denoise': {
      const input = simulate ? withNoise(picture, noise, noiseKind) : picture;
      return restoring('removeNoise', { tolerance: DOWNLOAD_TOLERANCE }, input, truth);
    }
    case 'deblur': {
      const kernel = gaussianKernel(blur);
      const input = simulate
        ? withNoise(applyOperator({ type: 'convolution', kernel }, picture), SENSOR_NOISE)
        : picture;
      return restoring('removeBlur', { kernel }, input, truth);
    }
    case 'inpaint': {
      const holes = { data: mask!, shape: picture.shape.slice(0, 2) };
      const input = {
        ...picture,
        data: picture.data.map((value, i) => (mask![Math.floor(i / (picture.shape[2] ?? 1))] ? 0 : value)),
      };
      return restoring('fillHoles', { mask: holes }, input, truth);
    }
    case 'tomography': {
      if (scan && picture.shape.length > 2) throw new Error('A sinogram is grey, but this picture has colours.');
      if (scan) return reconstructing(scan, picture);
      const subject = scanSubject(picture);
      const angles = Array.from({ length: views }, (_, k) => (180 * k) / views);
      const input = applyOperator({ type: 'radon', angles }, subject);
      return reconstructing({ range: [0, 1], angles, circle: false, size: subject.shape[0] }, input, subject);
    }
  }
}

export function toImageData({ data, shape: [height, width, channels = 1] }: Picture, white = 1): ImageData {
  const image = new ImageData(width, height);
  const rgba = image.data.fill(255);
  for (let pixel = 0; pixel < width * height; pixel++) {
    for (let c = 0; c < 3; c++) rgba[4 * pixel + c] = (255 / white) * data[pixel * channels + (channels === 3 ? c : 0)];
  }
  return image;
}

export const peakOf = (data: Picture['data']): number =>
  (data as Float64Array).reduce((peak, value) => Math.max(peak, value), 0);
