// zⱼ = valuesⱼ · xⱼ
import { add, cut, get, LANES, mul, put, repeated } from '../lanes';

function multiplyAt(values: usize, varies: bool, x: usize, out: usize, adds: bool, i: usize, tail: bool): void {
  const product = mul(repeated(values, varies, i, tail), get(x, i, tail));
  put(out, i, adds ? add(product, get(out, i, tail)) : product, tail);
}

export function multiplyRun(
  first: usize,
  end: usize,
  values: usize,
  varies: bool,
  x: usize,
  out: usize,
  adds: bool,
): void {
  let i = first;
  if (adds) for (; i + LANES <= end; i += LANES) inline.always(multiplyAt(values, varies, x, out, true, i, false));
  else for (; i + LANES <= end; i += LANES) inline.always(multiplyAt(values, varies, x, out, false, i, false));
  for (; i < end; i++) multiplyAt(values, varies, x, out, adds, i, true);
}

export function diagonalProduct(
  part: usize,
  parts: usize,
  count: usize,
  values: usize,
  x: usize,
  out: usize,
  adds: bool,
): void {
  multiplyRun(cut(count, part, parts), cut(count, part + 1, parts), values, true, x, out, adds);
}
