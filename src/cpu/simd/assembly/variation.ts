// Total variation on a picture, in three passes instead of eight. kernels.ts defines each by the steps it fuses.
// An entry's two differences, down and across, fill one pair of lanes.
import { addProduct, at, get, put, setAt, total } from './lanes';

export function shiftPlaneGradient(
  x: usize,
  z: usize,
  base: usize,
  y: usize,
  next: usize,
  height: usize,
  pitch: usize,
  channels: usize,
  step: f64,
  beta: f64,
): void {
  const steps = f64x2.splat(step);
  const betas = f64x2.splat(beta);
  for (let row: usize = 0; row < height; row++) {
    // At an edge the neighbour is the entry itself, which makes the difference 0.
    const down = row + 1 < height ? pitch : 0;
    const end = (row + 1) * pitch;
    for (let i = row * pitch; i < end; i++) {
      const across = i + channels < end ? channels : 0;
      const neighbours = v128.load64_lane(x + ((i + across) << 3), get(x, i + down, true), 1);
      const current = get(y, 2 * i, false);
      const dual = addProduct(current, betas, f64x2.sub(current, get(next, 2 * i, false)));
      const shifted = f64x2.add(
        f64x2.sub(neighbours, get(x, i, true)),
        addProduct(get(base, 2 * i, false), steps, dual),
      );
      put(next, 2 * i, dual, false);
      put(z, 2 * i, shifted, false);
    }
  }
}

export function addPlaneGradientAdjoint(y: usize, out: usize, height: usize, pitch: usize, channels: usize): void {
  for (let row: usize = 0; row < height; row++) {
    const start = row * pitch;
    const end = start + pitch;
    const isInnerRow = row > 0 && row + 1 < height;
    for (let i = start; i < end; i++) {
      if (isInnerRow && i >= start + channels) {
        for (; i + 1 + channels < end; i += 2) {
          const first = inflow(y, i, pitch, channels);
          const second = inflow(y, i + 1, pitch, channels);
          const sums = f64x2.add(v128.shuffle<f64>(first, second, 0, 2), v128.shuffle<f64>(first, second, 1, 3));
          put(out, i, f64x2.add(get(out, i, false), sums), false);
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

/** What an inner entry gains along each axis. */
function inflow(y: usize, i: usize, pitch: usize, channels: usize): v128 {
  const before = v128.shuffle<f64>(get(y, 2 * (i - pitch), false), get(y, 2 * (i - channels), false), 0, 3);
  return f64x2.sub(before, get(y, 2 * i, false));
}

/** Commits the two entries from i, and returns their terms of the restart test. */
function commitPair(z: usize, p: usize, y: usize, next: usize, i: usize, kept: v128, inverse: v128): v128 {
  const value = get(z, i, false);
  const nearest = f64x2.mul(kept, value);
  const dual = f64x2.mul(f64x2.sub(value, nearest), inverse);
  const fall = f64x2.sub(get(next, i, false), dual);
  put(p, i, nearest, false);
  put(z, i, fall, false);
  put(next, i, dual, false);
  return f64x2.mul(fall, f64x2.sub(dual, get(y, i, false)));
}

function keptShare(lengths: v128, level: v128): v128 {
  return v128.and(f64x2.sub(f64x2.splat(1), f64x2.div(level, lengths)), f64x2.gt(lengths, level));
}

/** The group size must be even. */
export function commitGroups(
  z: usize,
  p: usize,
  y: usize,
  next: usize,
  norms: usize,
  groups: usize,
  groupSize: usize,
  threshold: f64,
  step: f64,
): f64 {
  const level = f64x2.splat(threshold);
  const inverse = f64x2.splat(1 / step);
  let restart = f64x2.splat(0);
  let group: usize = 0;
  // In a grey picture, one division serves two groups.
  for (; groupSize === 2 && group + 1 < groups; group += 2) {
    const kept = keptShare(get(norms, group, false), level);
    const first = commitPair(z, p, y, next, 2 * group, v128.shuffle<f64>(kept, kept, 0, 0), inverse);
    const second = commitPair(z, p, y, next, 2 * group + 2, v128.shuffle<f64>(kept, kept, 1, 1), inverse);
    restart = f64x2.add(restart, f64x2.add(first, second));
  }
  for (; group < groups; group++) {
    const kept = keptShare(get(norms, group, true), level);
    for (let i = group * groupSize; i < (group + 1) * groupSize; i += 2) {
      restart = f64x2.add(restart, commitPair(z, p, y, next, i, kept, inverse));
    }
  }
  return step * total(restart);
}
