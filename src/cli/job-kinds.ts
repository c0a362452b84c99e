/** What each imaging command reads besides its inputs, and which calls it makes. */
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
  type NoiseOptions,
  type Restored,
  type RestoreOptions,
  type Restorer,
} from '../imaging/index.js';
import { maskFromAlpha } from '../imaging/mask.js';
import type { DenseArray } from '../io/index.js';
import { sampleOf } from '../io/pixels.js';
import { ProblemError } from '../node.js';
import { readAngles, readInput, readNoiseModel, type JobFlags } from './job-flags.js';
import { note } from './print.js';

/** A job with its flags, which serves one input after another. */
export interface Models {
  restore(input: DenseArray, options: RestoreOptions, frame: FrameOptions): Promise<Restored>;
  bound(input: DenseArray, options: MeasuredJobOptions): Promise<Job>;
  destroy?(): void;
}

export interface JobKind {
  /** What it did, for the summary. */
  deed: string;
  /** Reads the job's other files. */
  prepare(flags: JobFlags): Promise<Models>;
  /** NaN and empty cells may stand in the input. */
  holes?: boolean;
  /** The result is another picture than the input. */
  makesNew?: boolean;
}

/** Inputs share a restorer, and so its memory and compiled steps, for as long as their options are the same. */
function sharing(
  flags: JobFlags,
  create: (options: RestoreOptions, input: DenseArray) => Restorer,
): Omit<Models, 'bound'> {
  let [key, restorer] = ['', undefined as Restorer | undefined];
  return {
    restore(input, given, frame) {
      const options = { ...given, axes: flags.axes ?? input.origin?.axes };
      if (key !== JSON.stringify(options)) {
        const next = create(options, input);
        restorer?.destroy();
        [key, restorer] = [JSON.stringify(options), next];
      }
      return restorer!.restore(input, frame);
    },
    destroy: () => restorer?.destroy(),
  };
}

async function noiseOptions({ noise, correlated, outliers, noiseModel }: JobFlags): Promise<NoiseOptions> {
  return {
    noise,
    correlated,
    outliers,
    noiseModel: noiseModel === undefined ? undefined : await readNoiseModel(noiseModel),
  };
}

const readIfNamed = async (file: string | undefined, holes = false): Promise<DenseArray | undefined> =>
  file === undefined ? undefined : readInput(file, holes);

export const denoising: JobKind = {
  deed: 'Removed the noise',
  async prepare(flags) {
    const noise = await noiseOptions(flags);
    return { ...sharing(flags, (options) => createRestorer('removeNoise', { ...options, ...noise })), bound: denoise };
  },
};

export const deblurring: JobKind = {
  deed: 'Undid the blur',
  async prepare(flags) {
    const { width, boundary } = flags;
    if ((flags.kernel === undefined) === (width === undefined))
      throw new ProblemError('deblur', 'give one of --kernel and --width');
    const [kernel, noise] = [await readIfNamed(flags.kernel), await noiseOptions(flags)];
    return {
      ...sharing(flags, (options) => createRestorer('removeBlur', { ...options, ...noise, kernel, width, boundary })),
      bound(image, options) {
        if (boundary === 'unknown') throw new ProblemError('--boundary', 'the tv model needs a known boundary');
        return deblur(image, { ...options, kernel, width, boundary });
      },
    };
  },
};

/** A picture shows whether its mask's alpha was erased or painted. */
function holesOf(given: DenseArray | undefined, image: DenseArray): DenseArray | undefined {
  if (!given?.origin?.alpha) return given;
  const inDoubles = (array: DenseArray): DenseArray & { data: Float64Array } => ({
    ...array,
    data: Float64Array.from(array.data),
  });
  const { mask, note: text } = maskFromAlpha(inDoubles(given), given.origin.alpha, inDoubles(image));
  if (text) note(text);
  return mask;
}

export const inpainting: JobKind = {
  deed: 'Filled the holes',
  holes: true,
  async prepare(flags) {
    const given = await readIfNamed(flags.mask);
    return {
      ...sharing(flags, (options, image) => createRestorer('fillHoles', { ...options, mask: holesOf(given, image) })),
      bound(image, options) {
        const [mask, holes] = [
          holesOf(given, image),
          { ...image, data: image.data.map((value) => Number(Number.isNaN(value))) },
        ];
        if (!mask && !holes.data.includes(1))
          throw new ProblemError('--mask', 'is needed, as the image has no NaN to mark its holes');
        return inpaint(mask ? image : { ...image, data: image.data.map((value) => value || 0) }, {
          ...options,
          mask: mask ?? holes,
        });
      },
    };
  },
};

/** Whole numbers in a picture file are scaled to its white, which may differ from one file to the next. */
function inUnitsOf(sinogram: DenseArray, frames: DenseArray | undefined): DenseArray | undefined {
  if (!frames) return undefined;
  const [own, wanted] = [frames, sinogram].map((array) => sampleOf(array, 'float').unit);
  return { ...frames, data: frames.data.map((value) => (value * own) / wanted) };
}

export const reconstructing: JobKind = {
  deed: 'Reconstructed it',
  makesNew: true,
  holes: true,
  async prepare(flags) {
    const { radians, fullTurn, transposed, transmission, outliers, hardening } = flags;
    const { sourceDistance, spacing, center, circle, size, noise } = flags;
    const angles = flags.angles === undefined ? undefined : await readAngles(flags.angles);
    const [flat, dark] = [await readIfNamed(flags.flat, true), await readIfNamed(flags.dark, true)];
    const geometry = { angles, radians, fullTurn, transposed, sourceDistance, spacing, center, circle, size };
    const scanOf = (sinogram: DenseArray): object => ({
      ...geometry,
      transmission,
      outliers,
      hardening,
      flat: inUnitsOf(sinogram, flat),
      dark: inUnitsOf(sinogram, dark),
    });
    return {
      restore: (sinogram, options, { onProgress }) =>
        reconstruct(sinogram, { ...options, onProgress, ...scanOf(sinogram), noise }),
      bound: (sinogram, options) => tomography(sinogram, { ...options, ...scanOf(sinogram) }),
    };
  },
};
