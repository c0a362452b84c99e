// zⱼ = valuesⱼ · xⱼ
import { add, cut, get, LANES, mul, put } from '../lanes';

export function diagonalProduct(
  part: usize,
  parts: usize,
  count: usize,
  values: usize,
  x: usize,
  out: usize,
  adds: bool,
): void {
  for (let i = cut(count, part, parts), end = cut(count, part + 1, parts); i < end;) {
    const tail = i + LANES > end;
    const product = mul(get(values, i, tail), get(x, i, tail));
    put(out, i, adds ? add(product, get(out, i, tail)) : product, tail);
    i += tail ? 1 : LANES;
  }
}
