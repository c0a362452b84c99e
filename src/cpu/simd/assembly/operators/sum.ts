// z[o, i] = Σₖ x[o, k, i]
import { addAt, at, get, put } from '../lanes';

function addRun(from: usize, to: usize, count: usize): void {
  let i: usize = 0;
  for (; i + 1 < count; i += 2) put(to, i, f64x2.add(get(to, i, false), get(from, i, false)), false);
  if (i < count) addAt(to, i, at(from, i));
}

export function addAxisSums(outer: usize, length: usize, inner: usize, x: usize, out: usize): void {
  for (let o: usize = 0; o < outer; o++) {
    for (let k = o * length; k < (o + 1) * length; k++) addRun(x + ((k * inner) << 3), out + ((o * inner) << 3), inner);
  }
}

export function addAxisCopies(outer: usize, length: usize, inner: usize, y: usize, out: usize): void {
  for (let o: usize = 0; o < outer; o++) {
    for (let k = o * length; k < (o + 1) * length; k++) addRun(y + ((o * inner) << 3), out + ((k * inner) << 3), inner);
  }
}
