/** Chooses, among a scene's sampled blocks, those that speak for its noise. */
import { product } from '../../base/vectors.js';
import { stridesOf } from '../boxes.js';
import { channelsOf, extremes, type Extremes, type Form } from '../layout.js';
import { transformBlocks } from './dct.js';
import { groundNoise, hasPalette, mergeTones, repeatsAlong } from './drawn.js';

/** Clipping a share p of Gaussian noise leaves (1 − p) to this power of its variance. Past the share, too little is left to tell. */
const CLIPPING = { power: 1.55, share: 0.75 };
/** A block with less than this share of the range is a dark or smooth background, and no stroke. */
const FAINT = 0.08;
/** Edges, and the rims of bars, masks and blown highlights, take up to this share of a photograph's blocks. */
const RIMS = 0.3;

function isFlat(block: Float64Array, colours: number): boolean {
  for (let i = colours; i < block.length; i++) if (block[i] !== block[i - colours]) return false;
  return true;
}

function clippedShare(block: Float64Array, low: number, high: number): number {
  let count = 0;
  for (let i = 0; i < block.length; i++) count += Number(block[i] === low || block[i] === high);
  return count / block.length;
}

/** The places of a block's neighbouring pixels along its axes, in pairs. */
function pairsOf(form: Form): Int32Array {
  const [{ shape, rank }, strides, pairs] = [form, stridesOf(form.shape), [] as number[]];
  for (let axis = 0; axis < rank; axis++) {
    for (let at = 0; at < product(shape); at += channelsOf(form))
      if (Math.floor(at / strides[axis]) % shape[axis] > 0) pairs.push(at - strides[axis], at);
  }
  return Int32Array.from(pairs);
}

/**
 * Turns the blocks that speak for the noise into spectra, at the front of `values`, and returns how many they are. A flat
 * block may be a bar or a mask, and says nothing of the rest. Nor do those that are partly drawn, unless there are more than
 * rims and edges account for: the picture is then a drawing, whose noise is that of their ground.
 */
export function keepNoisy(values: Float64Array, form: Form, { low, high }: Extremes, step: number): number {
  const [volume, colours, strides] = [product(form.shape), channelsOf(form), stridesOf(form.shape)];
  const [sides, pairs] = [form.shape.slice(0, form.rank), pairsOf(form)];
  const steps = new Float64Array(pairs.length / 2);
  const [gains, drawn] = [[] as number[], [] as { mean: number; noise: number }[]];
  for (let at = 0; at < values.length; at += volume) {
    const block = values.subarray(at, at + volume);
    if (isFlat(block, colours)) continue;
    const { low: darkest, high: brightest } = extremes(block);
    const gain = (1 - Math.min(clippedShare(block, low, high), CLIPPING.share)) ** (-CLIPPING.power / 2);
    for (let colour = 0; colour < colours; colour++) mergeTones(block, colour, colours);
    const repeats = sides.some((side, axis) => side > 3 && repeatsAlong(block, side, strides[axis]));
    const noise = repeats || hasPalette(block, colours, step) ? 0 : groundNoise(block, colours, pairs, steps);
    if (noise === undefined) values.copyWithin((gains.push(gain) - 1) * volume, at, at + volume);
    else if (brightest - darkest > FAINT * (high - low))
      drawn.push({ mean: block.reduce((a, b) => a + b) / volume, noise: gain * noise });
  }
  transformBlocks(values.subarray(0, gains.length * volume), form);
  gains.forEach((gain, block) => {
    for (let k = colours; k < volume && gain > 1; k++) values[block * volume + k] *= gain;
  });
  const count = Math.max(Math.ceil(drawn.length - (RIMS * gains.length) / (1 - RIMS)), 0);
  for (let k = 0, at = gains.length * volume; k < count; k++, at += volume) {
    const { mean, noise } = drawn[Math.floor((k * drawn.length) / count)];
    values.fill(noise, at, at + volume)[at] = mean * Math.sqrt(volume);
  }
  return gains.length + count;
}

/** As `keepNoisy`, for counts. A block that caught nothing says nothing. */
export function keepLit(values: Float64Array, form: Form): number {
  const volume = product(form.shape);
  let count = 0;
  for (let at = 0; at < values.length; at += volume)
    if (values.subarray(at, at + volume).some(Boolean)) values.copyWithin(count++ * volume, at, at + volume);
  transformBlocks(values.subarray(0, count * volume), form);
  return count;
}
