/** Names the results of several inputs in one folder, so that none replaces another, or unasked a file among the inputs. */
import { mkdir, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { ProblemError } from '../node.js';
import { fileError } from '../node/files.js';
import type { JobFlags } from './job-flags.js';
import { identityOf, type Inputs } from './replacing.js';
import { checkFormat } from './run.js';

/** The last part of a name says which array of the file is meant. */
const NAME = /^(.+?)(\.\w+(?:\.gz)?)?(?:#([^#.]+))?$/i;
/** A name within a file may be a path, or a struct's field. */
const INNER_PATH = /(?<=\.(?:mat|h5|hdf5?|nxs?)#)\/?(.+)$/i;
const READ_ONLY_FORMATS = /^\.(npz|mat|mtx|h5|hdf5?|nxs?|dcm|dicom)\b|^$/i;

export const isFolder = async (path: string): Promise<boolean> =>
  /[/\\]$/.test(path) || ((await stat(path).catch(() => undefined))?.isDirectory() ?? false);

export class Folder {
  /** For each result so far, by name and by identity: its input. */
  private readonly results = new Map<string | undefined, string>();

  private constructor(
    private readonly flags: JobFlags,
    private readonly inputs: Inputs,
  ) {}

  static async open(files: string[], flags: JobFlags, inputs: Inputs): Promise<Folder> {
    const { out, format } = flags;
    if (flags.saveProblem && files.length > 1) throw new ProblemError('--save-problem', 'needs a single input');
    if (!(await isFolder(out)) && /\.\w+$/.test(out))
      throw new ProblemError('--out', `must be a folder for several inputs; write ${out}/ if it is one`);
    if (format) checkFormat(`--format .${format.replace(/^\./, '')}`, [2, 2]);
    await mkdir(out, { recursive: true }).catch((error: unknown) => Promise.reject(fileError(out, error)));
    return new Folder(flags, inputs);
  }

  /** `replaces` says that a file among the inputs is there, which the user has given up. */
  async pathFor(file: string): Promise<{ out: string; replaces: boolean }> {
    const { flags, inputs, results } = this;
    const [, stem = 'result', own = '', member] =
      NAME.exec(basename(file.replace(INNER_PATH, (_, inner: string) => inner.replace(/[/.]/g, '-')))) ?? [];
    const extension = flags.format ? `.${flags.format.replace(/^\./, '')}` : READ_ONLY_FORMATS.test(own) ? '.npy' : own;
    const out = join(flags.out, `${stem}${member ? `-${member}` : ''}${extension}`);
    const identity = await identityOf(out);
    const [earlier, input] = [results.get(out) ?? results.get(identity), await inputs.at(out)];
    if (earlier)
      throw new ProblemError(
        file,
        `its result would replace that of ${earlier}, as ${out}; rename one, or run it on its own`,
      );
    if (input && identity !== (await identityOf(file)))
      throw new ProblemError(file, `its result would replace the input ${input}; choose another --out`);
    const replaces = input !== undefined || (await inputs.surround(out));
    if (replaces && !flags.overwrite)
      throw new ProblemError(
        file,
        `its result would replace ${input ? 'it' : out}; choose another --out, or pass --overwrite`,
      );
    return { out, replaces };
  }

  async keep(file: string, out: string): Promise<void> {
    this.results.set(out, file).set(await identityOf(out), file);
  }
}
