// Forward differences. On a picture, an entry's two differences, down and across, are a pair.
import {
  add,
  addAt,
  addProduct,
  address,
  at,
  cut,
  firstLanes,
  get,
  highPairs,
  LANES,
  lowPairs,
  put,
  secondLanes,
  setAt,
  splat,
  sub,
} from '../lanes';
import { aheadAt } from '../step';

export function axisGradient(
  x: usize,
  target: usize,
  size: usize,
  stride: usize,
  length: usize,
  count: usize,
  slot: usize,
): void {
  const out = address(target, slot);
  for (let start: usize = 0; start < size; start += stride * length) {
    const last = start + stride * (length - 1);
    for (let i = start; i < last; i++) setAt(out, i * count, at(x, i + stride) - at(x, i));
    for (let i = last; i < last + stride; i++) setAt(out, i * count, 0);
  }
}

/** Gathers, so that no store has to wait for the one before. */
export function addAxisGradientAdjoint(
  source: usize,
  out: usize,
  size: usize,
  stride: usize,
  length: usize,
  count: usize,
  slot: usize,
): void {
  if (length === 1) return;
  const y = address(source, slot);
  for (let start: usize = 0; start < size; start += stride * length) {
    const last = start + stride * (length - 1);
    for (let i = start; i < start + stride; i++) addAt(out, i, -at(y, i * count));
    for (let i = start + stride; i < last; i++) addAt(out, i, at(y, (i - stride) * count) - at(y, i * count));
    for (let i = last; i < last + stride; i++) addAt(out, i, at(y, (i - stride) * count));
  }
}

function shiftAt(
  difference: v128,
  z: usize,
  base: usize,
  y: usize,
  next: usize,
  steps: v128,
  betas: v128,
  k: usize,
  tail: bool,
): void {
  const dual = inline.always(aheadAt(y, next, betas, k, tail));
  put(z, k, add(difference, addProduct(get(base, k, tail), steps, dual)), tail);
}

export function shiftPlaneGradient(
  part: usize,
  parts: usize,
  height: usize,
  pitch: usize,
  channels: usize,
  x: usize,
  z: usize,
  base: usize,
  y: usize,
  next: usize,
  step: f64,
  beta: f64,
): void {
  const steps = splat(step);
  const betas = splat(beta);
  for (let row = cut(height, part, parts), last = cut(height, part + 1, parts); row < last; row++) {
    // At an edge the neighbour is the entry itself, which makes the difference 0.
    const down = row + 1 < height ? pitch : 0;
    const end = (row + 1) * pitch;
    let i = row * pitch;
    for (; i + channels + LANES <= end; i += LANES) {
      const downs = sub(get(x, i + down, false), get(x, i, false));
      const acrosses = sub(get(x, i + channels, false), get(x, i, false));
      inline.always(shiftAt(lowPairs(downs, acrosses), z, base, y, next, steps, betas, 2 * i, false));
      inline.always(shiftAt(highPairs(downs, acrosses), z, base, y, next, steps, betas, 2 * i + LANES, false));
    }
    for (; i < end; i++) {
      const across = i + channels < end ? channels : 0;
      shiftAt(splat(at(x, i + down) - at(x, i)), z, base, y, next, steps, betas, 2 * i, true);
      shiftAt(splat(at(x, i + across) - at(x, i)), z, base, y, next, steps, betas, 2 * i + 1, true);
    }
  }
}

function downsAt(y: usize, i: usize): v128 {
  return firstLanes(get(y, 2 * i, false), get(y, 2 * i + LANES, false));
}

function acrossesAt(y: usize, i: usize): v128 {
  return secondLanes(get(y, 2 * i, false), get(y, 2 * i + LANES, false));
}

export function addPlaneGradientAdjoint(
  part: usize,
  parts: usize,
  height: usize,
  pitch: usize,
  channels: usize,
  y: usize,
  out: usize,
): void {
  for (let row = cut(height, part, parts), last = cut(height, part + 1, parts); row < last; row++) {
    const start = row * pitch;
    const end = start + pitch;
    const isInnerRow = row > 0 && row + 1 < height;
    for (let i = start; i < end; i++) {
      if (isInnerRow && i >= start + channels) {
        for (; i + channels + LANES <= end; i += LANES) {
          const gains = add(
            sub(downsAt(y, i - pitch), downsAt(y, i)),
            sub(acrossesAt(y, i - channels), acrossesAt(y, i)),
          );
          put(out, i, add(get(out, i, false), gains), false);
        }
      }
      let sum = at(out, i);
      if (row > 0) sum += at(y, 2 * (i - pitch));
      if (row + 1 < height) sum -= at(y, 2 * i);
      if (i >= start + channels) sum += at(y, 2 * (i - channels) + 1);
      if (i + channels < end) sum -= at(y, 2 * i + 1);
      setAt(out, i, sum);
    }
  }
}
