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
    for (let i = start; i < end; i++) {
      let sum = at(out, i);
      if (row > 0) sum += at(y, 2 * (i - pitch));
      if (row + 1 < height) sum -= at(y, 2 * i);
      if (i >= start + channels) sum += at(y, 2 * (i - channels) + 1);
      if (i + channels < end) sum -= at(y, 2 * i + 1);
      setAt(out, i, sum);
    }
  }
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
  let i: usize = 0;
  for (let group: usize = 0; group < groups; group++) {
    const length = get(norms, group, true);
    const kept = v128.and(f64x2.sub(f64x2.splat(1), f64x2.div(level, length)), f64x2.gt(length, level));
    const end = i + groupSize;
    do {
      const value = get(z, i, false);
      const nearest = f64x2.mul(kept, value);
      const dual = f64x2.mul(f64x2.sub(value, nearest), inverse);
      const fall = f64x2.sub(get(next, i, false), dual);
      restart = addProduct(restart, fall, f64x2.sub(dual, get(y, i, false)));
      put(p, i, nearest, false);
      put(z, i, fall, false);
      put(next, i, dual, false);
      i += 2;
    } while (i < end);
  }
  return step * total(restart);
}
