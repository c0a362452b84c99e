// z = A x on f32 or f64 matrices, summed in the module's precision. Four rows go together, to share the vector's traffic.
import { add, addProduct, address, at, cut, get, LANES, mul, put, setAt, splat, total } from '../lanes';

function lanesOf<T>(row: usize, col: usize): v128 {
  if (!SINGLE && sizeof<T>() === 4) return f64x2.promote_low_f32x4(v128.load64_zero(row + (col << 2)));
  return get(row, col, false);
}

function entryOf<T>(row: usize, col: usize): f64 {
  return f64(load<T>(row + col * sizeof<T>()));
}

function finishRow<T>(sums: v128, row: usize, x: usize, cols: usize): f64 {
  let sum = total(sums);
  for (let col = cols - (cols % LANES); col < cols; col++) sum += entryOf<T>(row, col) * at(x, col);
  return sum;
}

function product<T>(matrix: usize, x: usize, out: usize, rows: usize, cols: usize): void {
  const pitch = cols * sizeof<T>();
  for (let row: usize = 0; row < rows; row += 4) {
    const a = matrix + row * pitch;
    const b = matrix + min(row + 1, rows - 1) * pitch;
    const c = matrix + min(row + 2, rows - 1) * pitch;
    const d = matrix + min(row + 3, rows - 1) * pitch;
    let sumA = splat(0);
    let sumB = sumA;
    let sumC = sumA;
    let sumD = sumA;
    for (let col: usize = 0; col + LANES <= cols; col += LANES) {
      const values = get(x, col, false);
      sumA = addProduct(sumA, lanesOf<T>(a, col), values);
      sumB = addProduct(sumB, lanesOf<T>(b, col), values);
      sumC = addProduct(sumC, lanesOf<T>(c, col), values);
      sumD = addProduct(sumD, lanesOf<T>(d, col), values);
    }
    setAt(out, row, finishRow<T>(sumA, a, x, cols));
    if (row + 1 < rows) setAt(out, row + 1, finishRow<T>(sumB, b, x, cols));
    if (row + 2 < rows) setAt(out, row + 2, finishRow<T>(sumC, c, x, cols));
    if (row + 3 < rows) setAt(out, row + 3, finishRow<T>(sumD, d, x, cols));
  }
}

/** Inactive rows have zero duals, and are never read. */
function nextActive(y: usize, from: usize, rows: usize): usize {
  let row = from;
  while (row < rows && at(y, row) === 0) row++;
  return min(row, rows);
}

function factorOf(y: usize, row: usize, rows: usize): v128 {
  return splat(row < rows ? at(y, row) : 0);
}

function addAdjoint<T>(matrix: usize, y: usize, out: usize, rows: usize, cols: usize): void {
  const pitch = cols * sizeof<T>();
  for (let first = nextActive(y, 0, rows); first < rows;) {
    const second = nextActive(y, first + 1, rows);
    const third = nextActive(y, second + 1, rows);
    const fourth = nextActive(y, third + 1, rows);
    const a = matrix + first * pitch;
    const b = matrix + min(second, rows - 1) * pitch;
    const c = matrix + min(third, rows - 1) * pitch;
    const d = matrix + min(fourth, rows - 1) * pitch;
    const timesA = factorOf(y, first, rows);
    const timesB = factorOf(y, second, rows);
    const timesC = factorOf(y, third, rows);
    const timesD = factorOf(y, fourth, rows);
    let col: usize = 0;
    for (; col + LANES <= cols; col += LANES) {
      const upper = addProduct(mul(timesA, lanesOf<T>(a, col)), timesB, lanesOf<T>(b, col));
      const lower = addProduct(mul(timesC, lanesOf<T>(c, col)), timesD, lanesOf<T>(d, col));
      put(out, col, add(get(out, col, false), add(upper, lower)), false);
    }
    for (; col < cols; col++) {
      const upper = addProduct(mul(timesA, splat(entryOf<T>(a, col))), timesB, splat(entryOf<T>(b, col)));
      const lower = addProduct(mul(timesC, splat(entryOf<T>(c, col))), timesD, splat(entryOf<T>(d, col)));
      put(out, col, add(get(out, col, true), add(upper, lower)), true);
    }
    first = nextActive(y, fourth + 1, rows);
  }
}

export function denseProduct(
  part: usize,
  parts: usize,
  matrix: usize,
  narrow: bool,
  rows: usize,
  cols: usize,
  x: usize,
  out: usize,
): void {
  const first = cut(rows, part, parts);
  const count = cut(rows, part + 1, parts) - first;
  if (narrow) product<f32>(matrix + ((first * cols) << 2), x, address(out, first), count, cols);
  else product<f64>(matrix + ((first * cols) << 3), x, address(out, first), count, cols);
}

export function addDenseAdjoint(
  part: usize,
  parts: usize,
  matrix: usize,
  narrow: bool,
  rows: usize,
  cols: usize,
  y: usize,
  sums: usize,
): void {
  const first = cut(rows, part, parts);
  const count = cut(rows, part + 1, parts) - first;
  const out = address(sums, part * cols);
  if (narrow) addAdjoint<f32>(matrix + ((first * cols) << 2), address(y, first), out, count, cols);
  else addAdjoint<f64>(matrix + ((first * cols) << 3), address(y, first), out, count, cols);
}

export function denseGather(
  part: usize,
  parts: usize,
  matrix: usize,
  narrow: bool,
  rows: usize,
  cols: usize,
  u: usize,
  z: usize,
  ahead: usize,
  keep: f64,
  steps: usize,
  lower: usize,
  upper: usize,
  strides: usize,
  factors: usize,
  sums: usize,
): void {
  const out = address(sums, part * cols);
  for (let first = cut(rows, part, parts), end = cut(rows, part + 1, parts); first < end; first += 4) {
    const count = min<usize>(4, end - first);
    const own = address(factors, first);
    if (narrow) product<f32>(matrix + ((first * cols) << 2), u, own, count, cols);
    else product<f64>(matrix + ((first * cols) << 3), u, own, count, cols);
    for (let row = first; row < first + count; row++) {
      const value = at(z, row) + at(factors, row);
      const nearest = min(max(value, at(lower, strides & 2 ? row : 0)), at(upper, strides & 4 ? row : 0));
      setAt(z, row, value);
      setAt(factors, row, keep * at(ahead, row) - (value - nearest) / at(steps, strides & 1 ? row : 0));
    }
    if (narrow) addAdjoint<f32>(matrix + ((first * cols) << 2), own, out, count, cols);
    else addAdjoint<f64>(matrix + ((first * cols) << 3), own, out, count, cols);
  }
}
