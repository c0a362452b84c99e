import { Option, type Command } from 'commander';
import { BORDERS } from '../imaging/restore/deblur.js';
import { runFiles } from './batch.js';
import { count, finite, nonNegative, positive, typedFlags, withSolverFlags } from './flags.js';
import { METRES, parseRange, parseRows, type JobFlags } from './job-flags.js';
import { deblurring, denoising, inpainting, reconstructing, type JobKind } from './job-kinds.js';

/** A shell lists f10 before f2. Files that come in any other order were put in it on purpose. */
function inTimeOrder(files: string[]): string[] {
  const orders = [undefined, new Intl.Collator('en').compare];
  const isListing = orders.some((order) => String(files.toSorted(order)) === String(files));
  return isListing ? files.toSorted(new Intl.Collator('en', { numeric: true }).compare) : files;
}

export function addImagingCommands(program: Command): void {
  const job = (name: string, about: string, kind: JobKind, addFlags: (command: Command) => Command): void => {
    const command = addFlags(program.command(name).description(about).argument('<inputs...>'))
      .requiredOption(
        '-o, --out <path>',
        'a file (.png, .tif, .jpg, .nii, .npy or .csv), or a folder for any number of inputs',
      )
      .option('--format <extension>', "the format of the results in a folder (default: each input's own)")
      .option('--overwrite', 'let good results in a folder replace the inputs, and the files beside them')
      .option('--verbose', "also print the choices as flags, and the solver's report")
      .option('--strength <number>', 'above 1 is smoother, below 1 keeps more detail (default: 1)', nonNegative)
      .option('--range <low,high>', 'bounds on the pixels, or none', parseRange)
      .addOption(
        new Option('--model <name>', 'tv is the bounded total-variation problem (default: sparse)').choices([
          'sparse',
          'tv',
        ]),
      )
      .option('--tv <radius>', 'the bound on total variation; selects --model tv', nonNegative)
      .option(
        '--memory <MiB>',
        "the memory that it may take on a GPU (default: 400), or for a cone beam's slab on either backend (1,740)",
        (text) => 2 ** 20 * positive(text),
      )
      .option('--save-problem <file.json>', 'also write the problem, for `dykstra solve`');
    if (!kind.makesNew)
      command.option('--axes <letters>', 'one for each axis: Z, Y, X space, S colours, C channels, T time');
    withSolverFlags(command).action((files: string[]) =>
      runFiles(command.opts().temporal ? inTimeOrder(files) : files, typedFlags<JobFlags>(command), kind),
    );
  };
  const noisy = (command: Command): Command =>
    command.option('--noise <sigma>', "the noise's standard deviation; white is 1 (default: estimated)", nonNegative);
  const measured = (command: Command): Command =>
    noisy(command).option('--data-radius <radius>', 'the allowed misfit to the input; selects --model tv', nonNegative);

  const modelled = (command: Command): Command =>
    command
      .option('--correlated', 'take all fine, even texture for grain (default: as far as it looks like grain)')
      .option('--no-correlated', 'take the noise to be white')
      .option('--noise-model <report.json>', "take the noise from an earlier run's --json output")
      .option(
        '--outliers',
        "treat every lone dot as missing (default: hot pixels and spikes, but not a drawing's dots)",
      )
      .option('--no-outliers', 'keep hot pixels and spikes');

  job('denoise', 'remove noise from a signal, picture or volume', denoising, (command) =>
    modelled(noisy(command))
      .option('--temporal', 'let neighbouring frames of a stack, or files in their order, help each other')
      .option('--live', 'take a single sweep: several times quicker, nearly as good, and unchecked')
      .option('--rician', 'the values are magnitudes of complex data, as in MRI')
      .option('--mosaic', 'a raw frame, whose four colour planes are kept apart (default: as the picture shows)')
      .option('--no-mosaic', 'take the picture as one plane'),
  );
  job('deblur', 'undo a known blur', deblurring, (command) =>
    modelled(measured(command))
      .option('--kernel <file>', 'the blur kernel, as an array or grey image; its centre is entry ⌊length / 2⌋, from 0')
      .option('--width <pixels>', 'or the standard deviation of a Gaussian blur', positive)
      .option('--disc <radius>', 'or a lens out of focus: the radius that a point spreads over, in pixels', positive)
      .option('--motion <length>', 'or a straight move: its length in pixels', positive)
      .option('--angle <degrees>', "that move's direction, anticlockwise from the horizontal (default: 0)", finite)
      .addOption(
        new Option('--boundary <kind>', 'what the blur saw beyond the edges (default: unknown)').choices(BORDERS),
      ),
  );
  job('inpaint', 'fill in missing pixels', inpainting, (command) =>
    command
      .option(
        '--mask <file>',
        'anything but black, or transparent, where pixels are missing (default: where the input is NaN)',
      )
      .option('--grow <pixels>', "widen the mask's holes by this much on every side", count),
  );
  job(
    'tomography',
    "reconstruct an image from a [detectors, angles] sinogram, or a volume from a stack, a scanner's folder or HDF5",
    reconstructing,
    (command) =>
      measured(command)
        .option('--angles <degrees>', 'START:STOP:STEP, a list, or a file (default: evenly from 0 up to 180)')
        .option('--radians', 'the angles are in radians')
        .option('--full-turn', 'the views run evenly from 0 up to 360')
        .option('--reverse', 'the object turns the other way, so the angles are negated')
        .option('--trust-geometry', 'go on even where another geometry explains the data better')
        .option('--transposed', 'the sinogram is [angles, detectors]')
        .option(
          '--projections',
          'the input is [angles, rows, columns], or a file for each angle; a folder or an HDF5 scan implies it',
        )
        .option(
          '--transmission [air]',
          'the values are intensities, of which this much passes through air (default: from the edges)',
          positive,
        )
        .option('--flat <file>', 'readings with no object, one frame or several; implies --transmission')
        .option('--dark <file>', 'readings with no beam, one frame or several')
        .option('--no-outliers', 'keep spikes, dead detectors and stripes (default: leave them out)')
        .option('--no-hardening', 'do not correct intensities for beam hardening and scatter')
        .option(
          '--source-distance <length>',
          'from the source to the rotation axis: a fan beam, or with projections a cone',
          positive,
        )
        .option('--detector-distance <length>', 'from the source to the detector', positive)
        .option(
          '--pixel-size <length>',
          "the detector's pitch; every length is then in its unit (default: lengths are in pixels)",
          positive,
        )
        .addOption(
          new Option('--unit <name>', "that unit, for the result's voxel size (default: mm)").choices(
            Object.keys(METRES),
          ),
        )
        .option('--preview', 'stop at the filtered back-projection, for a first look')
        .option('--bin <count>', 'merge this many detectors, and as many rows, into one', count)
        .option('--rows <start:stop>', 'make only the slices of these detector rows, or of one', parseRows)
        .option('--spacing <pixels>', 'the width of a detector as seen at the axis (default: 1)', positive)
        .option(
          '--center <detector>',
          'where the rotation axis meets the detectors (default: from the data)',
          nonNegative,
        )
        .option('--center-row <row>', "the row that a cone's central ray meets (default: the middle one)", finite)
        .option('--circle', 'the object lies within the circle that the detectors sweep (default: from the data)')
        .option('--no-circle', 'the object fills a square, whose diagonal the detectors cover')
        .option(
          '--size <pixels>',
          'the side of the image (default: what the detectors see under --circle, or that over √2)',
          count,
        ),
  );
}
