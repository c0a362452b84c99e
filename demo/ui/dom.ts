import type { Report } from 'dykstra-webgpu';

export function byId<T extends Element = HTMLElement>(id: string): T {
  return document.getElementById(id) as Element as T;
}

export const valueOf = (id: string): string => byId<HTMLInputElement>(id).value;

export function enable(enabled: boolean, ...ids: string[]): void {
  for (const id of ids) byId<HTMLButtonElement>(id).disabled = !enabled;
}

export function setStatus(id: string, state: 'busy' | 'done' | 'cancelled' | 'error', text: string): void {
  const line = byId(id);
  line.textContent = text;
  line.dataset.state = state;
  // Keeps screen readers from reading out every sweep.
  line.ariaBusy = String(state === 'busy');
}

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

export function showSliderValues(): void {
  for (const slider of document.querySelectorAll<HTMLInputElement>('input[type=range]')) {
    const output = slider.parentElement!.querySelector('output')!;
    // A label would otherwise name its first control, the output.
    output.closest('label')!.htmlFor = slider.id;
    output.ariaHidden = 'true';
    output.value = slider.value;
    slider.addEventListener('input', () => (output.value = slider.value));
  }
}

export function download(name: string, bytes: Uint8Array): void {
  const href = URL.createObjectURL(new Blob([bytes as Uint8Array<ArrayBuffer>]));
  Object.assign(document.createElement('a'), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function paint(id: string, image: ImageData): void {
  const canvas = byId<HTMLCanvasElement>(id);
  [canvas.width, canvas.height] = [image.width, image.height];
  canvas.getContext('2d')!.putImageData(image, 0, 0);
}

export const seconds = (value: number): string =>
  value < 1 ? `${(1000 * value).toPrecision(3)} ms` : `${value.toFixed(2)} s`;

export function placeOf({ backend, adapter }: Report): string {
  if (backend === 'webgpu') return `WebGPU${adapter.software ? ' (software)' : ''}`;
  return `the CPU${adapter.threads ? ` with ${adapter.threads} threads` : ''}`;
}
