// An l1 cost behind a block DCT: its step and its check, each in one pass.
import {
  add,
  addAt,
  addProduct,
  cut,
  get,
  LANES,
  magnitude,
  mul,
  once,
  put,
  setAt,
  splat,
  sub,
  total,
  within,
} from './lanes';
import { addBackTo, goTo, length, ownRow, rowIn, rowOf, rows, stripCount, takeCoefficients } from './operators/strip';

/** Turns coefficients into the duals' fall. Returns their terms of the restart test. */
function stepAt(
  own: usize,
  y: usize,
  next: usize,
  weight: usize,
  center: usize,
  scales: v128,
  betas: v128,
  i: usize,
  tail: bool,
): v128 {
  const current = get(y, i, tail);
  const extrapolated = addProduct(current, betas, sub(current, get(next, i, tail)));
  const dual = within(
    add(sub(get(own, i, tail), get(center, i, tail)), extrapolated),
    mul(scales, get(weight, i, tail)),
  );
  const fall = sub(extrapolated, dual);
  put(next, i, dual, tail);
  put(own, i, fall, tail);
  return once(mul(fall, sub(dual, current)), tail);
}

function stepRow(own: usize, y: usize, next: usize, weight: usize, center: usize, scale: f64, beta: f64): f64 {
  const count = length;
  const betas = splat(beta);
  const scales = splat(scale);
  let restart = splat(0);
  let i: usize = 0;
  for (; i + LANES <= count; i += LANES)
    restart = add(restart, inline.always(stepAt(own, y, next, weight, center, scales, betas, i, false)));
  for (; i < count; i++)
    restart = add(restart, inline.always(stepAt(own, y, next, weight, center, scales, betas, i, true)));
  return total(restart);
}

export function stepBlocks(
  part: usize,
  parts: usize,
  layout: usize,
  matrices: usize,
  scratch: usize,
  u: usize,
  origin: usize,
  y: usize,
  next: usize,
  weight: usize,
  center: usize,
  form: usize,
  scale: f64,
  beta: f64,
): f64 {
  const count = stripCount(layout);
  let restart: f64 = 0;
  for (let strip = cut(count, part, parts); strip < cut(count, part + 1, parts); strip++) {
    goTo(strip, layout, scratch, part);
    takeCoefficients(u, origin, matrices);
    for (let row: usize = 0; row < rows; row++) {
      const weights = rowOf(weight, (form & 2) !== 0, row, 0);
      const centers = rowOf(center, (form & 4) !== 0, row, 1);
      restart += stepRow(ownRow(row), rowIn(y, row), rowIn(next, row), weights, centers, scale, beta);
    }
    addBackTo(u, matrices);
  }
  return restart;
}

function measureRow(own: usize, y: usize, weight: usize, center: usize, scale: f64, sums: usize, first: usize): void {
  const count = length;
  const scales = splat(scale);
  let shifts = splat(0);
  let gaps = shifts;
  let duals = shifts;
  let pulls = shifts;
  let value = shifts;
  for (let i: usize = 0; i < count;) {
    const tail = i + LANES > count;
    const offset = once(sub(get(own, i, tail), get(center, i, tail)), tail);
    const weights = get(weight, i, tail);
    const dual = once(get(y, i, tail), tail);
    const r = sub(within(add(offset, dual), mul(scales, weights)), dual);
    shifts = addProduct(shifts, r, r);
    gaps = addProduct(gaps, dual, r);
    duals = addProduct(duals, dual, dual);
    pulls = addProduct(pulls, dual, sub(offset, r));
    value = addProduct(value, weights, magnitude(offset));
    i += tail ? 1 : LANES;
  }
  addAt(sums, first, total(shifts));
  addAt(sums, first + 1, total(gaps));
  addAt(sums, first + 2, total(duals));
  addAt(sums, first + 3, total(pulls));
  addAt(sums, first + 4, total(value));
}

export function measureBlocks(
  part: usize,
  parts: usize,
  layout: usize,
  matrices: usize,
  scratch: usize,
  u: usize,
  origin: usize,
  y: usize,
  weight: usize,
  center: usize,
  form: usize,
  scale: f64,
  sums: usize,
): void {
  const count = stripCount(layout);
  for (let k: usize = 0; k < 5; k++) setAt(sums, 5 * part + k, 0);
  for (let strip = cut(count, part, parts); strip < cut(count, part + 1, parts); strip++) {
    goTo(strip, layout, scratch, part);
    takeCoefficients(u, origin, matrices);
    for (let row: usize = 0; row < rows; row++) {
      const weights = rowOf(weight, (form & 2) !== 0, row, 0);
      const centers = rowOf(center, (form & 4) !== 0, row, 1);
      measureRow(ownRow(row), rowIn(y, row), weights, centers, scale, sums, 5 * part);
    }
  }
}
