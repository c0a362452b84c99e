// p = max(z − θ, 0) on each short block. Each lane holds one block.
import { add, address, atLeast, cut, div, greater, splat, sub } from '../lanes';

function pairAt(left: usize, right: usize): v128 {
  return v128.load64_lane(right, v128.load64_zero(left), 1);
}

export function projectShortSimplices(
  part: usize,
  parts: usize,
  blocks: usize,
  size: usize,
  total: f64,
  z: usize,
  p: usize,
): void {
  const bytes = address(0, size);
  for (let block = cut(blocks, part, parts), end = cut(blocks, part + 1, parts); block < end; block += 2) {
    const first = z + block * bytes;
    // An odd block out fills both lanes.
    const apart = block + 1 < end ? bytes : 0;
    let threshold = pairAt(first, first + apart);
    for (let at = first + 8; at < first + bytes; at += 8) threshold = greater(threshold, pairAt(at, at + apart));
    threshold = sub(threshold, splat(total));
    for (let pass: usize = 0; pass < size; pass++) {
      let sum = splat(-total);
      let count = splat(0);
      for (let at = first; at < first + bytes; at += 8) {
        const value = pairAt(at, at + apart);
        const isKept = atLeast(value, threshold);
        sum = add(sum, v128.and(value, isKept));
        count = add(count, v128.and(splat(1), isKept));
      }
      const next = greater(threshold, div(sum, count));
      if (!v128.any_true(f64x2.gt(next, threshold))) break;
      threshold = next;
    }
    for (let at = first; at < first + bytes; at += 8) {
      const value = greater(sub(pairAt(at, at + apart), threshold), splat(0));
      v128.store64_lane(at - z + p, value, 0);
      v128.store64_lane(at - z + p + apart, value, 1);
    }
  }
}
