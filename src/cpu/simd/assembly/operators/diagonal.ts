// zⱼ = valuesⱼ · xⱼ
import { cut, get, put } from '../lanes';

export function diagonalProduct(
  part: usize,
  parts: usize,
  count: usize,
  values: usize,
  x: usize,
  out: usize,
  adds: bool,
): void {
  for (let i = cut(count, part, parts), end = cut(count, part + 1, parts); i < end; i += 2) {
    const tail = i + 1 === end;
    const product = f64x2.mul(get(values, i, tail), get(x, i, tail));
    put(out, i, adds ? f64x2.add(product, get(out, i, tail)) : product, tail);
  }
}
