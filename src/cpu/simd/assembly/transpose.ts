// Turns squares of LANES × LANES values over their diagonals.
import { add, highPairs, lowPairs } from './lanes';

function deliver(to: usize, value: v128, adds: bool): void {
  v128.store(to, adds ? add(v128.load(to), value) : value);
}

/** `count` squares. In bytes, a square's rows are a stride apart, and the squares a step. */
export function transpose(
  from: usize,
  fromStride: usize,
  fromStep: usize,
  to: usize,
  toStride: usize,
  toStep: usize,
  count: usize,
  adds: bool,
): void {
  for (let p = from, q = to, end = from + count * fromStep; p < end; p += fromStep, q += toStep) {
    const a = v128.load(p);
    const b = v128.load(p + fromStride);
    if (!SINGLE) {
      inline.always(deliver(q, lowPairs(a, b), adds));
      inline.always(deliver(q + toStride, highPairs(a, b), adds));
      continue;
    }
    const c = v128.load(p + 2 * fromStride);
    const d = v128.load(p + 3 * fromStride);
    inline.always(deliver(q, lowPairs(lowPairs(a, c), lowPairs(b, d)), adds));
    inline.always(deliver(q + toStride, highPairs(lowPairs(a, c), lowPairs(b, d)), adds));
    inline.always(deliver(q + 2 * toStride, lowPairs(highPairs(a, c), highPairs(b, d)), adds));
    inline.always(deliver(q + 3 * toStride, highPairs(highPairs(a, c), highPairs(b, d)), adds));
  }
}
