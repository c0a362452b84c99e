/**
 * The energy of sampled blocks in rings of frequency. Each ring is split in two halves, so that one half can choose the
 * flattest blocks and the other measure them: the choice then does not bias the measure.
 */
import { product } from '../../base/vectors.js';
import { stridesOf } from '../boxes.js';
import { channelsOf } from '../layout.js';
import { mean, quantile } from '../statistics.js';
import { FEWEST_BLOCKS, type Blocks } from './blocks.js';

/** Where each ring after the first starts, in a picture. */
const EDGES = [0.2, 0.33, 0.46, 0.6, 0.75, 0.92];
const RINGS = EDGES.length + 1;

/** A variance for each colour component, and for each ring within it. */
export type Spectrum = number[][];

export interface Rings {
  components: number;
  /** Of each ring. */
  frequencies: number[];
  /** The coefficients of one component in each ring, for each half. */
  sizes: number[][];
  /** Of each block. */
  means: Float64Array;
  /** By block, half, component and ring. */
  energies: Float64Array;
}

/** Undefined for blocks too small to fill every ring. */
export function ringsOf(blocks: Blocks): Rings | undefined {
  const { shape, rank, count, spectra } = blocks;
  const [components, volume, strides] = [channelsOf(blocks), product(shape), stridesOf(shape)];
  const members: number[][] = Array.from({ length: RINGS }, () => []);
  const sizes = [0, 1].map(() => members.map(() => 0));
  const slots = new Int32Array(volume).fill(-1);
  for (let at = components; at < volume; at += components) {
    const frequency = Math.hypot(
      ...shape.slice(0, rank).map((side, axis) => (Math.floor(at / strides[axis]) % side) / side),
    );
    const ring = EDGES.filter((edge) => edge * Math.sqrt(rank / 2) <= frequency).length;
    const half = members[ring].push(frequency) % 2;
    sizes[half][ring]++;
    for (let c = 0; c < components; c++) slots[at + c] = (half * components + c) * RINGS + ring;
  }
  if (members.some((ring) => ring.length === 0)) return undefined;
  const width = 2 * components * RINGS;
  const [means, energies] = [new Float64Array(count), new Float64Array(count * width)];
  for (let block = 0; block < count; block++) {
    means[block] = spectra[block * volume] / Math.sqrt(volume);
    for (let at = components; at < volume; at++)
      energies[block * width + slots[at]] += spectra[block * volume + at] ** 2;
  }
  return { components, frequencies: members.map(mean), sizes, means, energies };
}

export const evenSpectrumOf = ({ components }: Rings): Spectrum =>
  Array.from({ length: components }, () => Array.from({ length: RINGS }, () => 1));

export interface Measure {
  spectrum: Spectrum;
  /** How many blocks it rests on, and their mean brightness. */
  count: number;
  brightness: number;
}

/** The blocks among `chosen` whose roughness, against the `expected` spectrum, ranks between these shares of them. */
export function measure(
  { components, sizes, means, energies }: Rings,
  chosen: ArrayLike<number>,
  expected: Spectrum,
  [from, to]: number[],
): Measure {
  const [width, weights] = [components * RINGS, expected.flat().map((variance) => 1 / variance)];
  const [sums, counts, roughness] = [new Float64Array(width), [0, 0], new Float64Array(chosen.length)];
  let brightness = 0;
  for (const half of [0, 1]) {
    for (let k = 0; k < chosen.length; k++) {
      let sum = 0;
      for (let at = 0, other = (2 * chosen[k] + 1 - half) * width; at < width; at++)
        sum += weights[at] * energies[other + at];
      roughness[k] = sum;
    }
    const [least, most] = [from, Math.max(to, from + FEWEST_BLOCKS / chosen.length)].map((share) =>
      quantile(roughness, share),
    );
    for (let k = 0; k < chosen.length; k++) {
      if (roughness[k] < least || roughness[k] > most) continue;
      for (let at = 0, own = (2 * chosen[k] + half) * width; at < width; at++) sums[at] += energies[own + at];
      brightness += means[chosen[k]];
      counts[half]++;
    }
  }
  const spectrum = expected.map((levels, c) =>
    levels.map((_, ring) => sums[c * RINGS + ring] / (counts[0] * sizes[0][ring] + counts[1] * sizes[1][ring])),
  );
  return { spectrum, count: mean(counts), brightness: brightness / (counts[0] + counts[1]) };
}
