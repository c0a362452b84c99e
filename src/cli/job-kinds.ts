/** Which calls each imaging command makes. */
import { isStored } from '../base/stored.js';
import {
  createRestorer,
  deblur,
  denoise,
  inpaint,
  reconstruct,
  tomography,
  type FrameOptions,
  type Job,
  type MeasuredJobOptions,
  type ReconstructOptions,
  type Restored,
  type Restorer,
} from '../imaging/index.js';
import { BLURS } from '../imaging/kernel.js';
import { withTime } from '../imaging/layout.js';
import type { DenseArray, OpenArray } from '../io/index.js';
import { sampleOf } from '../io/pixels.js';
import { ProblemError } from '../node.js';
import type { JobOptions } from './job-flags.js';

/** A job with its options, which serves one input after another. */
export interface Models {
  restore(
    input: DenseArray,
    frame: FrameOptions & Pick<ReconstructOptions, 'onReading' | 'onSlices'>,
  ): Promise<Restored>;
  /** Poses the total-variation model. */
  bound(input: DenseArray, options: MeasuredJobOptions): Promise<Job>;
  destroy?(): void;
}

export interface JobKind {
  /** What it did, for the summary. */
  deed: string;
  prepare(options: JobOptions): Models;
  /** NaN and empty cells may stand in the input. */
  holes?: boolean;
  /** The result is another picture than the input. */
  makesNew?: boolean;
}

/** Inputs share a restorer, and so its memory and compiled steps, for as long as their axes are the same. */
function sharing(job: Parameters<typeof createRestorer>[0], options: JobOptions): Omit<Models, 'bound'> {
  let open: { axes?: string; restorer: Restorer } | undefined;
  return {
    async restore(input, frame) {
      const stored = input.origin?.axes;
      const axes = options.axes ?? (options.temporal && stored ? withTime(stored) : stored);
      if (!open || open.axes !== axes) {
        const restorer = createRestorer(job, { ...options, axes });
        open?.restorer.destroy();
        open = { axes, restorer };
      }
      return open.restorer.restore(input, { ...frame, copy: false });
    },
    destroy: () => open?.restorer.destroy(),
  };
}

export const denoising: JobKind = {
  deed: 'Removed the noise',
  prepare: (options) => ({
    ...sharing('removeNoise', options),
    bound(image, bounds) {
      const own = (['rician', 'mosaic', 'live', 'temporal'] as const).find((name) => options[name]);
      if (own) throw new ProblemError(`--${own}`, 'the tv model does not have it');
      return denoise(image, bounds);
    },
  }),
};

export const deblurring: JobKind = {
  deed: 'Undid the blur',
  prepare(options) {
    if (BLURS.filter((name) => options[name] !== undefined).length !== 1)
      throw new ProblemError('deblur', 'give one of --kernel, --width, --disc and --motion');
    return {
      ...sharing('removeBlur', options),
      bound(image, bounds) {
        const { boundary } = options;
        if (boundary === 'unknown') throw new ProblemError('--boundary', 'the tv model needs a known boundary');
        return deblur(image, { ...options, ...bounds, boundary });
      },
    };
  },
};

export const inpainting: JobKind = {
  deed: 'Filled the holes',
  holes: true,
  prepare: (options) => ({
    ...sharing('fillHoles', options),
    bound(image, bounds) {
      const { mask, grow } = options;
      if (mask) return inpaint(image, { ...bounds, mask, grow });
      const holes = { shape: image.shape, data: image.data.map((value) => Number(Number.isNaN(value))) };
      if (!holes.data.includes(1))
        throw new ProblemError('--mask', 'is needed, as the image has no NaN to mark its holes');
      return inpaint({ ...image, data: image.data.map((value) => value || 0) }, { ...bounds, mask: holes, grow });
    },
  }),
};

/** Whole numbers in a picture file are scaled to its white, which may differ from one file to the next. */
function inUnitsOf(
  sinogram: DenseArray,
  frames: DenseArray | OpenArray | undefined,
): DenseArray | OpenArray | undefined {
  if (!frames) return undefined;
  const [own, wanted] = [frames, sinogram].map((array) => sampleOf(array, 'float').unit);
  const scaled = (values: DenseArray['data']): Float64Array =>
    Float64Array.from(values, (value) => (value * own) / wanted);
  return isStored(frames)
    ? { ...frames, read: (...part) => frames.read(...part).then(scaled) }
    : { ...frames, data: scaled(frames.data) };
}

export const reconstructing: JobKind = {
  deed: 'Reconstructed it',
  makesNew: true,
  holes: true,
  prepare(options) {
    const optionsFor = (sinogram: DenseArray): JobOptions => ({
      ...options,
      flat: inUnitsOf(sinogram, options.flat as DenseArray),
      dark: inUnitsOf(sinogram, options.dark as DenseArray),
    });
    return {
      restore: (sinogram, { signal, onProgress, onReading, onSlices }) =>
        reconstruct(sinogram, { ...optionsFor(sinogram), signal, onProgress, onReading, onSlices }),
      bound(sinogram, bounds) {
        if (options.preview) throw new ProblemError('--preview', 'the tv model does not have it');
        return tomography(sinogram, { ...optionsFor(sinogram), ...bounds });
      },
      destroy: () => [options.flat, options.dark].forEach((frames) => Object(frames).close?.()),
    };
  },
};
