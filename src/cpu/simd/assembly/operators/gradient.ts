// Forward differences. On a picture, an entry's two differences, down and across, fill one pair of lanes.
import { addAt, addProduct, at, cut, get, put, setAt } from '../lanes';

export function axisGradient(
  x: usize,
  target: usize,
  size: usize,
  stride: usize,
  length: usize,
  count: usize,
  slot: usize,
): void {
  const out = target + (slot << 3);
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
  const y = source + (slot << 3);
  for (let start: usize = 0; start < size; start += stride * length) {
    const last = start + stride * (length - 1);
    for (let i = start; i < start + stride; i++) addAt(out, i, -at(y, i * count));
    for (let i = start + stride; i < last; i++) addAt(out, i, at(y, (i - stride) * count) - at(y, i * count));
    for (let i = last; i < last + stride; i++) addAt(out, i, at(y, (i - stride) * count));
  }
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
  const steps = f64x2.splat(step);
  const betas = f64x2.splat(beta);
  for (let row = cut(height, part, parts), last = cut(height, part + 1, parts); row < last; row++) {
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

/** What an inner entry gains along each axis. */
function inflow(y: usize, i: usize, pitch: usize, channels: usize): v128 {
  const before = v128.shuffle<f64>(get(y, 2 * (i - pitch), false), get(y, 2 * (i - channels), false), 0, 3);
  return f64x2.sub(before, get(y, 2 * i, false));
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
