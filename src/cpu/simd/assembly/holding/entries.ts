// The entry-wise forms of solver/holder.ts.
import {
  add,
  addProduct,
  atLeast,
  cut,
  div,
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
} from '../lanes';

/** Masks stand in for the factors that are 0, as 0 times NaN or an infinity is not 0. */
function mapAt(
  form: usize,
  out: usize,
  a: usize,
  b: usize,
  p: v128,
  q: v128,
  r: v128,
  mask: v128,
  i: usize,
  tail: bool,
): void {
  const first = get(a, i, tail);
  const kept = v128.and(mask, mul(p, get(out, i, tail)));
  let value: v128;
  if (form === 0) value = addProduct(addProduct(kept, q, first), r, get(b, i, tail));
  else if (form === 1) value = addProduct(kept, mul(q, first), get(b, i, tail));
  else if (form === 2) value = div(mul(q, first), get(b, i, tail));
  else if (form === 3) value = div(q, add(magnitude(first), r));
  else value = v128.bitselect(add(v128.and(mask, mul(q, first)), r), p, atLeast(first, first));
  put(out, i, value, tail);
}

function mapRun(
  form: usize,
  first: usize,
  end: usize,
  out: usize,
  a: usize,
  b: usize,
  p: v128,
  q: v128,
  r: v128,
  mask: v128,
): void {
  let i = first;
  for (; i + LANES <= end; i += LANES) inline.always(mapAt(form, out, a, b, p, q, r, mask, i, false));
  for (; i < end; i++) mapAt(form, out, a, b, p, q, r, mask, i, true);
}

export function mapEntries(
  part: usize,
  parts: usize,
  count: usize,
  form: usize,
  out: usize,
  a: usize,
  b: usize,
  p: f64,
  q: f64,
  r: f64,
): void {
  const first = cut(count, part, parts);
  const end = cut(count, part + 1, parts);
  const mask = i32x4.splat((form === 4 ? q : p) === 0 ? 0 : -1);
  if (form === 0) inline.always(mapRun(0, first, end, out, a, b, splat(p), splat(q), splat(r), mask));
  else if (form === 1) inline.always(mapRun(1, first, end, out, a, b, splat(p), splat(q), splat(r), mask));
  else mapRun(form, first, end, out, a, b, splat(p), splat(q), splat(r), mask);
}

export function followEntries(
  part: usize,
  parts: usize,
  count: usize,
  now: usize,
  earlier: usize,
  roots: usize,
  gain: f64,
  squares: usize,
): f64 {
  const gains = splat(gain);
  const shares = splat(1 / gain);
  let length = splat(0);
  let change = length;
  for (let i = cut(count, part, parts), end = cut(count, part + 1, parts); i < end;) {
    const tail = i + LANES > end;
    const value = get(now, i, tail);
    const root = once(roots ? get(roots, i, tail) : splat(1), tail);
    const move = mul(root, sub(value, mul(gains, get(earlier, i, tail))));
    length = addProduct(length, mul(root, value), mul(root, value));
    change = addProduct(change, move, move);
    put(earlier, i, mul(shares, value), tail);
    i += tail ? 1 : LANES;
  }
  setAt(squares, part, total(length));
  return total(change);
}

function moveAt(u: usize, shift: usize, weighed: usize, share: v128, i: usize, tail: bool): void {
  const current = get(u, i, tail);
  const center = weighed ? addProduct(current, mul(share, get(weighed, i, tail)), current) : current;
  put(u, i, add(current, sub(center, get(shift, i, tail))), tail);
  put(shift, i, center, tail);
}

export function moveCenter(
  part: usize,
  parts: usize,
  count: usize,
  u: usize,
  shift: usize,
  weighed: usize,
  gain: f64,
): void {
  const end = cut(count, part + 1, parts);
  const share = splat(-gain);
  let i = cut(count, part, parts);
  for (; i + LANES <= end; i += LANES) inline.always(moveAt(u, shift, weighed, share, i, false));
  for (; i < end; i++) moveAt(u, shift, weighed, share, i, true);
}
