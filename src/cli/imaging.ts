import { Option, type Command } from 'commander';
import {
  deblur,
  denoise,
  fillHoles,
  inpaint,
  reconstruct,
  removeBlur,
  removeNoise,
  tomography,
  type NoiseOptions,
} from '../imaging/index.js';
import { maskFromAlpha } from '../imaging/mask.js';
import { BORDERS } from '../imaging/restore/deblur.js';
import type { DenseArray } from '../io/index.js';
import { sampleOf } from '../io/pixels.js';
import { ProblemError } from '../node.js';
import { count, nonNegative, positive, withSolverFlags } from './flags.js';
import { parseRange, readAngles, readNoiseModel, type JobFlags } from './job-flags.js';
import { readInput, runJob, type JobKind } from './job.js';
import { note } from './print.js';

const axesOf = (image: DenseArray, flags: JobFlags): string | undefined => flags.axes ?? image.origin?.axes;

async function noiseOptions({ noise, correlated, outliers, noiseModel }: JobFlags): Promise<NoiseOptions> {
  return {
    noise,
    correlated,
    outliers,
    noiseModel: noiseModel === undefined ? undefined : await readNoiseModel(noiseModel),
  };
}

const denoising: JobKind = {
  prepare: async (image, flags) => ({
    restore: async (options) =>
      removeNoise(image, { ...options, ...(await noiseOptions(flags)), axes: axesOf(image, flags) }),
    bound: (options) => denoise(image, options),
  }),
};

const deblurring: JobKind = {
  async prepare(image, flags) {
    const { width, boundary } = flags;
    if ((flags.kernel === undefined) === (width === undefined))
      throw new ProblemError('deblur', 'give one of --kernel and --width');
    const kernel = flags.kernel === undefined ? undefined : await readInput(flags.kernel);
    return {
      restore: async (options) =>
        removeBlur(image, {
          ...options,
          ...(await noiseOptions(flags)),
          axes: axesOf(image, flags),
          kernel,
          width,
          boundary,
        }),
      bound: (options) => {
        if (boundary === 'unknown') throw new ProblemError('--boundary', 'the tv model needs a known boundary');
        return deblur(image, { ...options, kernel, width, boundary });
      },
    };
  },
};

async function readHoles(image: DenseArray, file: string | undefined): Promise<DenseArray | undefined> {
  if (file === undefined) return undefined;
  const given = await readInput(file);
  const { mask, note: text } = given.origin?.alpha
    ? maskFromAlpha({ ...given, data: Float64Array.from(given.data) }, given.origin.alpha, {
        ...image,
        data: Float64Array.from(image.data),
      })
    : { mask: given, note: undefined };
  if (text) note(text);
  return mask;
}

const inpainting: JobKind = {
  holes: true,
  async prepare(image, flags) {
    const mask = await readHoles(image, flags.mask);
    return {
      restore: (options) => fillHoles(image, { ...options, axes: axesOf(image, flags), mask }),
      bound: (options) => {
        const holes = { ...image, data: image.data.map((value) => Number(Number.isNaN(value))) };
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

/** In the sinogram's units, as whole numbers in a picture file are scaled to its white. */
async function readFrames(file: string | undefined, sinogram: DenseArray): Promise<DenseArray | undefined> {
  if (file === undefined) return undefined;
  const frames = await readInput(file, true);
  const [own, wanted] = [frames, sinogram].map((array) => sampleOf(array, 'float').unit);
  return { ...frames, data: frames.data.map((value) => (value * own) / wanted) };
}

const reconstructing: JobKind = {
  makesNew: true,
  holes: true,
  async prepare(sinogram, flags) {
    const {
      radians,
      fullTurn,
      transposed,
      transmission,
      outliers,
      hardening,
      sourceDistance,
      spacing,
      center,
      circle,
      size,
      noise,
    } = flags;
    const scan = {
      radians,
      fullTurn,
      transposed,
      transmission,
      outliers,
      hardening,
      sourceDistance,
      spacing,
      center,
      circle,
      size,
      angles: flags.angles === undefined ? undefined : await readAngles(flags.angles),
      flat: await readFrames(flags.flat, sinogram),
      dark: await readFrames(flags.dark, sinogram),
    };
    return {
      restore: (options) => reconstruct(sinogram, { ...options, ...scan, noise }),
      bound: (options) => tomography(sinogram, { ...options, ...scan }),
    };
  },
};

export function addImagingCommands(program: Command): void {
  const job = (name: string, about: string, kind: JobKind, addFlags: (command: Command) => Command): void => {
    const command = addFlags(program.command(name).description(about).argument('<input>'))
      .requiredOption('-o, --out <file>', 'write the result here: .png, .tif, .jpg, .nii, .npy or .csv')
      .option('--strength <number>', 'above 1 is smoother, below 1 keeps more detail (default: 1)', nonNegative)
      .option('--range <low,high>', 'bounds on the pixels, or none', parseRange)
      .addOption(
        new Option('--model <name>', 'tv is the bounded total-variation problem (default: sparse)').choices([
          'sparse',
          'tv',
        ]),
      )
      .option('--tv <radius>', 'the bound on total variation; selects --model tv', nonNegative)
      .option('--save-problem <file.json>', 'also write the problem, for `dykstra solve`');
    if (!kind.makesNew)
      command.option('--axes <letters>', 'one for each axis: Z, Y, X space, S colours, C channels, T time');
    withSolverFlags(command).action((file: string, flags: JobFlags) => runJob(file, flags, kind));
  };
  const noisy = (command: Command): Command =>
    command.option('--noise <sigma>', "the noise's standard deviation; white is 1 (default: estimated)", nonNegative);
  const measured = (command: Command): Command =>
    noisy(command).option('--data-radius <radius>', 'the allowed misfit to the input; selects --model tv', nonNegative);

  const modelled = (command: Command): Command =>
    command
      .option('--correlated', 'estimate the noise at each frequency (default: where the picture shows it)')
      .option('--no-correlated', 'take the noise to be white')
      .option('--noise-model <report.json>', "take the noise from an earlier run's --json output")
      .option('--no-outliers', 'keep hot pixels and spikes (default: treat them as missing)');

  job('denoise', 'remove noise from a signal, picture or volume', denoising, (command) => modelled(noisy(command)));
  job('deblur', 'undo a known blur', deblurring, (command) =>
    modelled(measured(command))
      .option('--kernel <file>', 'the blur kernel, as an array or grey image; its centre is entry ⌊length / 2⌋, from 0')
      .option('--width <pixels>', 'or the standard deviation of a Gaussian blur', positive)
      .addOption(
        new Option('--boundary <kind>', 'what the blur saw beyond the edges (default: unknown)').choices(BORDERS),
      ),
  );
  job('inpaint', 'fill in missing pixels', inpainting, (command) =>
    command.option(
      '--mask <file>',
      'white, labelled or transparent where pixels are missing (default: where the input is NaN)',
    ),
  );
  job(
    'tomography',
    'reconstruct an image from a [detectors, angles] sinogram, or a volume from a stack',
    reconstructing,
    (command) =>
      measured(command)
        .option('--angles <degrees>', 'START:STOP:STEP, a list, or a file (default: evenly from 0 up to 180)')
        .option('--radians', 'the angles are in radians')
        .option('--full-turn', 'the views run evenly from 0 up to 360')
        .option('--transposed', 'the sinogram is [angles, detectors]')
        .option(
          '--transmission [air]',
          'the values are intensities, of which this much passes through air (default: from the edges)',
          positive,
        )
        .option('--flat <file>', 'readings with no object, one frame or several; implies --transmission')
        .option('--dark <file>', 'readings with no beam, one frame or several')
        .option('--no-outliers', 'keep spikes, dead detectors and stripes (default: leave them out)')
        .option('--no-hardening', 'do not correct intensities for beam hardening and scatter')
        .option('--source-distance <pixels>', 'for a fan beam: from the source to the rotation axis', positive)
        .option('--spacing <pixels>', 'the width of a detector as seen at the axis (default: 1)', positive)
        .option(
          '--center <detector>',
          'where the rotation axis meets the detectors (default: from the data)',
          nonNegative,
        )
        .option('--circle', 'the object lies within the circle that the detectors sweep (default: from the data)')
        .option('--no-circle', 'the object fills a square, whose diagonal the detectors cover')
        .option(
          '--size <pixels>',
          'the side of the image (default: what the detectors see under --circle, or that over √2)',
          count,
        ),
  );
}
