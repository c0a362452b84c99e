// z[i] = values[Σ iₖ · factorStrideₖ] · x[offset + Σ iₖ · strideₖ]. Strides may be negative, and wrap around.
import { add, address, addProduct, at, cut, get, indexAt, mul, setAt } from '../lanes';
import { multiplyRun } from './diagonal';

const PIECE: usize = 1024;

export function walkView(
  part: usize,
  parts: usize,
  walk: usize,
  values: usize,
  input: usize,
  out: usize,
  realTwist: f64,
  imaginaryTwist: f64,
  adds: bool,
): void {
  const together = indexAt(walk, 1);
  const groups = indexAt(walk, 0) / together;
  const length = indexAt(walk, 5);
  const inputStep = address(0, indexAt(walk, 6));
  const outStep = address(0, indexAt(walk, 7));
  const factorStep = address(0, indexAt(walk, 8));
  const isDense = indexAt(walk, 6) === 1 && indexAt(walk, 7) === 1 && indexAt(walk, 8) <= 1;
  const twist = f64x2(realTwist, imaginaryTwist);
  const items = groups * ((length + PIECE - 1) / PIECE);
  for (let item = cut(items, part, parts), last = cut(items, part + 1, parts); item < last; item++) {
    const first = PIECE * (item / groups);
    const count = min(PIECE, length - first);
    for (let line = (item % groups) * together, end = line + together; line < end; line++) {
      let from = address(input, indexAt(walk, 3)) + first * inputStep;
      let to = address(out, indexAt(walk, 4)) + first * outStep;
      let factor = values + first * factorStep;
      for (let k: usize = 9, rest = line; k < 5 + 4 * indexAt(walk, 2); rest /= indexAt(walk, k), k += 4) {
        const digit = rest % indexAt(walk, k);
        from = address(from, digit * indexAt(walk, k + 1));
        to = address(to, digit * indexAt(walk, k + 2));
        factor = address(factor, digit * indexAt(walk, k + 3));
      }
      if (realTwist !== 0) {
        for (let i: usize = 0; i < count; i++, from += inputStep, to += outStep, factor += factorStep) {
          const pair = v128.load(from);
          const turned = mul(v128.shuffle<f64>(pair, pair, 1, 0), twist);
          const product = addProduct(mul(get(factor, 0, true), pair), get(factor, 1, true), turned);
          v128.store(to, adds ? add(product, v128.load(to)) : product);
        }
      } else if (isDense) {
        multiplyRun(0, count, factor, factorStep !== 0, from, to, adds);
      } else {
        for (let i: usize = 0; i < count; i++, from += inputStep, to += outStep, factor += factorStep)
          setAt(to, 0, at(factor, 0) * at(from, 0) + (adds ? at(to, 0) : 0));
      }
    }
  }
}
