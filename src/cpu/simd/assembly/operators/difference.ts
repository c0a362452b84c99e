// z[i] = Σₖ taps[k] · x[i + k] along one axis, a tap at a time.
import { addProduct, get, put } from '../lanes';

export function addRuns(
  runs: usize,
  count: usize,
  factor: f64,
  source: usize,
  sourceFirst: usize,
  sourcePitch: usize,
  target: usize,
  targetFirst: usize,
  targetPitch: usize,
): void {
  const factors = f64x2.splat(factor);
  for (let run: usize = 0; run < runs; run++) {
    const from = source + ((sourceFirst + run * sourcePitch) << 3);
    const to = target + ((targetFirst + run * targetPitch) << 3);
    let i: usize = 0;
    for (; i + 1 < count; i += 2) put(to, i, addProduct(get(to, i, false), factors, get(from, i, false)), false);
    if (i < count) put(to, i, addProduct(get(to, i, true), factors, get(from, i, true)), true);
  }
}
