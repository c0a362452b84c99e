import type { ProjectOptions, Report } from 'dykstra-webgpu';
import { byId, download, enable, messageOf, paint, seconds, setStatus, valueOf } from '../ui/dom.js';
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

function showUpdate(update: RestoreUpdate): void {
  if (update.input) show('input', update.input);
  if (update.result) show('result', update.result);
  if (!update.progress) return;
  const { iterations, residual } = update.progress;
  byId<HTMLProgressElement>('restore-progress').value = Math.min(1, Math.max(0, -Math.log10(residual) / 3));
  setStatus(STATUS, 'busy', `Sweep ${iterations}, residual ${residual.toExponential(1)}…`);
}

function showEnding({ status, iterations, backend, adapter, message, seconds: time }: Report, warm: boolean): void {
  const where = backend === 'cpu' ? 'the CPU' : `WebGPU${adapter.software ? ' (software)' : ''}`;
  const texts: Partial<Record<Report['status'], string>> = {
    solved: `Solved in ${iterations} sweeps${warm ? ' from a warm start' : ''}, ${seconds(time)} on ${where}.`,
    infeasible: 'No picture is this smooth and still fits the data. Keep more detail.',
    'max-iterations': `Stopped after ${iterations} sweeps: these settings are at the edge of what fits the data. Keep more detail.`,
  };
  setStatus(STATUS, status === 'solved' ? 'done' : 'error', texts[status] ?? message);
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

  let newest: Promise<void> | undefined;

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
  }

  function solve(): void {
    const scene = scenes.scene();
    const request = {
      scene,
      detail: Number(valueOf('detail')),
      backend: valueOf('backend') as ProjectOptions['backend'],
    };
    byId('input-title').textContent = INPUT_TITLES[scene.job] ?? 'Input';
    byId('input').classList.toggle('sinogram', scene.job === 'tomography');
    enable(false, ...DOWNLOADS);
    const task = solver.run('restore', request, showUpdate).then(({ report, warm }) => {
      showEnding(report, warm);
      enable(true, ...DOWNLOADS);
    });
    void busyWith('Choosing the radii from the data…', task);
  }

  scenes.onChange = () => {
    byId<HTMLInputElement>('detail').value = '1';
    byId('detail').dispatchEvent(new Event('input'));
    solve();
  };
  byId('solve').addEventListener('click', solve);
  for (const id of ['detail', 'backend']) byId(id).addEventListener('change', solve);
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
