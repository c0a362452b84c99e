// z[o, i] = Σₖ x[o, k, i]
import { add, address, at, cut, firstLanes, get, put, secondLanes, setAt } from '../lanes';

function addRun(from: usize, to: usize, count: usize, adds: bool): void {
  let i: usize = 0;
  for (; i + 1 < count; i += 2)
    put(to, i, adds ? f64x2.add(get(to, i, false), get(from, i, false)) : get(from, i, false), false);
  if (i < count) setAt(to, i, at(from, i) + (adds ? at(to, i) : 0));
}

/** Pairs that lie together, such as a pixel's two slopes, fill a vector. */
function isOfPairs(length: usize, inner: usize): bool {
  return length === 2 && inner === 1;
}

export function axisSums(
  part: usize,
  parts: usize,
  outer: usize,
  length: usize,
  inner: usize,
  x: usize,
  out: usize,
): void {
  const end = cut(outer, part + 1, parts);
  let o = cut(outer, part, parts);
  for (const last = isOfPairs(length, inner) ? end : 0; o + 1 < last; o += 2) {
    const a = get(x, o << 1, false);
    const b = get(x, (o + 1) << 1, false);
    put(out, o, add(firstLanes(a, b), secondLanes(a, b)), false);
  }
  for (; o < end; o++) {
    if (inner === 1) {
      let sum = 0.0;
      for (let k = o * length; k < (o + 1) * length; k++) sum += at(x, k);
      setAt(out, o, sum);
    } else {
      for (let k: usize = 0; k < length; k++)
        addRun(address(x, (o * length + k) * inner), address(out, o * inner), inner, k > 0);
    }
  }
}

export function axisCopies(
  part: usize,
  parts: usize,
  outer: usize,
  length: usize,
  inner: usize,
  y: usize,
  out: usize,
  adds: bool,
): void {
  const end = cut(outer, part + 1, parts);
  let o = cut(outer, part, parts);
  if (isOfPairs(length, inner) && !adds) for (; o < end; o++) put(out, o << 1, get(y, o, true), false);
  for (; o < end; o++) {
    for (let k = o * length; k < (o + 1) * length; k++) {
      if (inner > 1) addRun(address(y, o * inner), address(out, k * inner), inner, adds);
      else setAt(out, k, at(y, o) + (adds ? at(out, k) : 0));
    }
  }
}
