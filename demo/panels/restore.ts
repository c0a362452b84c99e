import type { ProjectOptions } from 'dykstra-webgpu';
import type { Restored } from 'dykstra-webgpu/imaging';
import { byId, download, enable, messageOf, paint, placeOf, seconds, setStatus, valueOf } from '../ui/dom.js';
import { setUpViewer } from '../ui/viewer.js';
import { Cancelled, type SolverClient } from '../worker/client.js';
import type { Frame, RestoreUpdate } from '../worker/restore.js';
import type { SceneControls } from './scene-controls.js';

const STATUS = 'restore-status';
const DOWNLOADS = ['download-image', 'download-problem'];
const INPUT_TITLES: Record<string, string> = { tomography: 'Sinogram', inpaint: 'Input: paint what is missing' };

function show(id: string, { image, psnr }: Frame): void {
  paint(id, image);
  byId(`${id}-psnr`).textContent = psnr !== undefined && Number.isFinite(psnr) ? `PSNR ${psnr.toFixed(1)} dB` : '';
}

function showUpdate({ input, result, done }: RestoreUpdate): void {
  if (input) show('input', input);
  if (input) paint('before', input.image);
  if (result) show('result', result);
  if (done === undefined) return;
  byId<HTMLProgressElement>('restore-progress').value = done;
  setStatus(STATUS, 'busy', `${Math.floor(100 * done)}% done…`);
}

function showEnding({ report, warnings, usable }: Pick<Restored, 'report' | 'warnings' | 'usable'>): void {
  const { status, iterations, message, seconds: time } = report;
  if (status !== 'solved') return setStatus(STATUS, 'error', message);
  if (!usable) return setStatus(STATUS, 'error', `Not usable: ${warnings.join('. ')}.`);
  const notes = warnings.map((warning) => ` Note: ${warning}.`);
  setStatus(STATUS, 'done', `Solved in ${iterations} sweeps, ${seconds(time)} on ${placeOf(report)}.${notes.join('')}`);
}

function showFailure(error: unknown): void {
  setStatus(STATUS, error instanceof Cancelled ? 'cancelled' : 'error', messageOf(error));
}

function acceptFiles(open: (file: File) => void): void {
  const first = (files?: FileList | null): void => void (files?.[0] && open(files[0]));
  const picker = byId<HTMLInputElement>('file');
  picker.addEventListener('change', () => first(picker.files));
  addEventListener('paste', (event) => first(event.clipboardData?.files));
  for (const type of ['dragover', 'dragleave', 'drop'] as const) {
    addEventListener(type, (event) => {
      event.preventDefault();
      document.body.classList.toggle('dragging', type === 'dragover');
      if (type === 'drop') first(event.dataTransfer?.files);
    });
  }
}

export function setUpRestore(solver: SolverClient, scenes: SceneControls): void {
  const bar = byId<HTMLProgressElement>('restore-progress');

  const updateViewer = setUpViewer();
  let newest: Promise<void> | undefined;
  let solvedStrength = '';

  async function busyWith(text: string, task: Promise<void>): Promise<void> {
    newest = task;
    setStatus(STATUS, 'busy', text);
    bar.removeAttribute('value');
    enable(true, 'cancel');
    const failure = await task.catch((error: unknown) => error);
    // A task that a newer one replaced has nothing more to say.
    if (newest !== task) return;
    if (failure) showFailure(failure);
    bar.value = Number(byId(STATUS).dataset.state === 'done');
    enable(false, 'cancel');
    if (!failure) followStrength();
  }

  /** While the slider moves, a solve is left to finish, and the next takes the newest strength. */
  function followStrength(): void {
    if (byId(STATUS).dataset.state !== 'busy' && valueOf('strength') !== solvedStrength) solve();
  }

  function solve(): void {
    const scene = scenes.scene();
    const request = {
      scene,
      strength: Number((solvedStrength = valueOf('strength'))),
      backend: valueOf('backend') as ProjectOptions['backend'],
    };
    byId('input-title').textContent = INPUT_TITLES[scene.job] ?? 'Input';
    byId('input').classList.toggle('sinogram', scene.job === 'tomography');
    for (const id of ['before', 'wipe-label']) byId(id).hidden = scene.job === 'tomography';
    enable(false, ...DOWNLOADS);
    const onUpdate = (update: RestoreUpdate): void => {
      showUpdate(update);
      if (update.result) updateViewer();
    };
    const task = solver.run('restore', request, onUpdate).then((ending) => {
      showEnding(ending);
      enable(true, ...DOWNLOADS);
    });
    void busyWith('Starting…', task);
  }

  scenes.onChange = solve;
  byId('solve').addEventListener('click', solve);
  byId('backend').addEventListener('change', solve);
  byId('strength').addEventListener('input', followStrength);
  byId('strength').addEventListener('change', () => valueOf('strength') !== solvedStrength && solve());
  byId('cancel').addEventListener('click', () => solver.cancel());
  for (const id of DOWNLOADS) {
    byId(id).addEventListener('click', () => {
      solver
        .run('save', id === 'download-image' ? 'image' : 'problem')
        .then(({ name, bytes }) => download(name, bytes), showFailure);
    });
  }
  acceptFiles((file) => {
    const task = solver.run('open', file).then((picture) => scenes.useOwn(picture, file.name));
    void busyWith(`Reading ${file.name}…`, task);
  });
  solve();
}
