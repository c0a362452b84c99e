import { project, type Problem, type Progress, type ProjectOptions, type Report, type Result } from 'dykstra-webgpu';
import { psnr, type Choices } from 'dykstra-webgpu/imaging';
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
  progress?: Progress;
}

interface RestoreRequest {
  scene: Scene;
  /** Multiplies the automatic bound on total variation. */
  detail: number;
  backend: ProjectOptions['backend'];
}

export const PICTURE_OPTIONS = { tolerance: 1e-3, maxIterations: 3000 };
const FRAME_SECONDS = 0.12;
/** More values than this are saved as .npy files in a zip, rather than inside the JSON. */
const INLINE_VALUES = 2 ** 20;

let prepared: (Staged & { key: string; chosen?: Choices }) | undefined;
let last: { layout: string; problem: Problem; result: Result } | undefined;

export async function restore(
  { scene, detail, backend }: RestoreRequest,
  { signal, post }: TaskContext<RestoreUpdate>,
): Promise<{ report: Report; warm: boolean }> {
  if (prepared?.key !== scene.key) prepared = { ...stage(scene), key: scene.key };
  const { input, truth, build } = prepared;
  const frameOf = (picture: Picture): Frame => ({
    image: toImageData(picture),
    psnr: truth && psnr(picture.data, truth.data),
  });
  if (!prepared.chosen) {
    const shown = scene.job === 'tomography' ? { image: toImageData(input, peakOf(input.data)) } : frameOf(input);
    post({ input: shown, result: { image: scene.job === 'tomography' ? new ImageData(1, 1) : shown.image } });
    const { chosen } = await build({ pilot: { backend, signal } });
    signal.throwIfAborted();
    prepared.chosen = chosen;
  }
  const { problem } = await build({ ...prepared.chosen, totalVariation: detail * prepared.chosen.totalVariation });
  const { shape } = problem.point as Picture;
  // Duals carry over whenever they have the same sizes; another mask changes those.
  const layout = JSON.stringify([
    scene.job === 'inpaint' ? scene.key : scene.job,
    input.shape,
    shape,
    problem.constraints.length,
  ]);
  const warm = last?.layout === layout && last.result.status === 'solved';

  let nextFrameAt = 0;
  let drawing = Promise.resolve();
  const onProgress: ProjectOptions['onProgress'] = (progress, peek) => {
    post({ progress });
    if (progress.seconds < nextFrameAt) return;
    // Large pictures are redrawn less often, as each frame costs a few sweeps.
    nextFrameAt = progress.seconds + FRAME_SECONDS * (1 + input.data.length / 2 ** 19);
    drawing = peek().then(
      ({ x }) => post({ result: frameOf({ data: x, shape }) }),
      () => {},
    );
  };
  const result = await project(problem, {
    ...PICTURE_OPTIONS,
    backend,
    signal,
    onProgress,
    warmStart: warm && last!.result.duals,
  });
  await drawing;
  signal.throwIfAborted();
  last = { layout, problem, result };
  post({ result: frameOf({ data: result.x, shape }) });
  return { report: result.report, warm };
}

export async function save(what: 'image' | 'problem'): Promise<{ name: string; bytes: Uint8Array }> {
  if (!last) throw new Error('There is no result yet.');
  const { x: data, shape } = last.result;
  if (what === 'image') return { name: 'result.png', bytes: encodeArray({ data, shape }, 'result.png') };
  const files = encodeProblem(last.problem, 'problem.json', INLINE_VALUES);
  return files.size === 1
    ? { name: 'problem.json', bytes: files.get('problem.json')! }
    : { name: 'problem.zip', bytes: encodeZip(files) };
}
