/** Simulated noise, of about `sigma` at middle grey. */
import { applyOperator } from 'dykstra-webgpu';
import { gaussianKernel } from 'dykstra-webgpu/imaging';
import { normals } from './random.js';

export type NoiseKind = 'white' | 'camera' | 'photon';

interface Values {
  data: Float32Array | Float64Array;
  shape: number[];
}

/** In pixels: how far a camera's demosaicing spreads the grain, and its smoothing the colour blotches. */
const WIDTHS = { grain: 0.7, blotches: 2 };
/** The blotches against the grain. */
const BLOTCHINESS = 0.6;

function smoothNoise(shape: number[], width: number, normal: () => number): Float64Array {
  const [kernel, data] = [gaussianKernel(width), new Float64Array(shape.reduce((a, b) => a * b)).map(normal)];
  const gain = 1 / Math.hypot(...kernel.data);
  return applyOperator({ type: 'convolution', kernel }, { data, shape }).data.map((value) => gain * value);
}

/** By counting arrivals, or for many by the normal law. */
function photons(mean: number, normal: () => number): number {
  if (mean > 30) return Math.round(mean + Math.sqrt(mean) * normal());
  let count = -1;
  for (let time = 0; time <= mean; count++) time += (normal() ** 2 + normal() ** 2) / 2;
  return count;
}

export function withNoise({ data, shape }: Values, sigma: number, kind: NoiseKind = 'white'): Values {
  const [normal, channels] = [normals(12345), shape[2] ?? 1];
  const [grain, blotches] =
    kind === 'camera'
      ? [smoothNoise(shape.slice(0, 2), WIDTHS.grain, normal), smoothNoise(shape, WIDTHS.blotches, normal)]
      : [];
  const perPhoton = 2 * sigma ** 2;
  const noisy = (value: number, i: number): number => {
    if (kind === 'white') return value + sigma * normal();
    if (kind === 'photon') return perPhoton * photons(value / perPhoton, normal);
    return value + (sigma / 2) * (grain![Math.floor(i / channels)] + (channels > 1 ? BLOTCHINESS * blotches![i] : 0));
  };
  return { data: data.map((value, i) => Math.min(1, Math.max(0, noisy(value, i)))), shape };
}
