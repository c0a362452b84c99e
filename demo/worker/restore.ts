import { ProblemError, type Problem, type ProjectOptions, type Report } from 'dykstra-webgpu';
import { psnr, type RestoreOptions, type Restorer } from 'dykstra-webgpu/imaging';
import { encodeArray, encodeProblem, encodeZip } from 'dykstra-webgpu/io';
import type { TaskContext } from './protocol.js';
import { peakOf, stage, toImageData, type Picture, type Scene, type Staged } from './scene.js';

export interface Frame {
  image: ImageData;
  psnr?: number;
}

export interface RestoreUpdate {
  input?: Frame;
  result?: Frame;
  done?: number;
}

interface RestoreRequest {
  scene: Scene;
  strength: number;
  backend: ProjectOptions['backend'];
}

/** More values than this are saved as .npy files in a zip, rather than inside the JSON. */
const INLINE_VALUES = 2 ** 16;

/** A new strength keeps the last picture for this long, as previews of a quick solve would only flicker. */
const FLICKER_MS = 300;

let prepared: (Staged & { key: string }) | undefined;
let open: { key: string; restorer: Restorer } | undefined;
let last: { staged: Staged; options: RestoreOptions; shown: Picture } | undefined;

export async function restore(
  { scene, strength, backend }: RestoreRequest,
  { signal, post }: TaskContext<RestoreUpdate>,
): Promise<{ report: Report; warnings: string[]; usable: boolean }> {
  const isNew = prepared?.key !== scene.key;
  const staged = (prepared = isNew ? { ...stage(scene), key: scene.key } : prepared!);
  const { input, truth } = staged;
  const frameOf = (picture: Picture): Frame => ({
    image: toImageData(picture),
    psnr: truth && psnr(picture.data, truth.data),
  });
  if (isNew) {
    const shown = scene.job === 'tomography' ? { image: toImageData(input, peakOf(input.data)) } : frameOf(input);
    post({ input: shown, result: { image: scene.job === 'tomography' ? new ImageData(1, 1) : shown.image } });
  }
  const key = `${scene.key} ${backend}`;
  const isFirst = open?.key !== key;
  if (isFirst) {
    open?.restorer.destroy();
    open = undefined;
    open = { key, restorer: staged.open({ backend }) };
  }
  // A sinogram of one's own has units of its own.
  const scaled = ({ data, shape }: Picture): Picture => {
    const white = scene.job === 'tomography' && scene.scan ? peakOf(data) || 1 : 1;
    return { data: white === 1 ? data : data.map((value) => value / white), shape };
  };
  const startedAt = performance.now();
  const result = await open!.restorer.restore(input, {
    strength,
    signal,
    onProgress: (done) => post({ done }),
    onPreview: (preview) =>
      (isFirst || performance.now() > startedAt + FLICKER_MS) && post({ result: frameOf(scaled(preview)) }),
  });
  signal.throwIfAborted();
  const { report, warnings, usable } = result;
  last = { staged, options: { strength, backend }, shown: scaled(result) };
  post({ result: frameOf(last.shown) });
  return { report, warnings, usable };
}

/** The job's problem, which solves to its picture. */
export async function problemOf({ run }: Staged, options: RestoreOptions): Promise<Problem> {
  const { problem } = await run({ ...options, keepProblem: true }).catch((error: unknown) => {
    throw error instanceof ProblemError && error.field === 'keepProblem'
      ? new Error('This picture is restored in tiles, which are no single problem. Use a smaller one.')
      : error;
  });
  return problem!;
}

export async function save(
  what: 'image' | 'problem',
  { signal }: TaskContext,
): Promise<{ name: string; bytes: Uint8Array }> {
  if (!last) throw new Error('There is no result yet.');
  if (what === 'image') return { name: 'result.png', bytes: encodeArray(last.shown, 'result.png') };
  const files = encodeProblem(await problemOf(last.staged, { ...last.options, signal }), 'problem.json', INLINE_VALUES);
  return files.size === 1
    ? { name: 'problem.json', bytes: files.get('problem.json')! }
    : { name: 'problem.zip', bytes: encodeZip(files) };
}
