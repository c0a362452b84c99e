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

/** Stores the first `count` of four rows' products. */
function fourProducts<T>(
  a: usize,
  b: usize,
  c: usize,
  d: usize,
  x: usize,
  out: usize,
  count: usize,
  cols: usize,
): void {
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
  setAt(out, 0, finishRow<T>(sumA, a, x, cols));
  if (count > 1) setAt(out, 1, finishRow<T>(sumB, b, x, cols));
  if (count > 2) setAt(out, 2, finishRow<T>(sumC, c, x, cols));
  if (count > 3) setAt(out, 3, finishRow<T>(sumD, d, x, cols));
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

/** out += the four rows, each times its factor. */
function addFourRows<T>(
  a: usize,
  b: usize,
  c: usize,
  d: usize,
  timesA: v128,
  timesB: v128,
  timesC: v128,
  timesD: v128,
  out: usize,
  cols: usize,
): void {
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
}

/** The row in place k of a list of `count`, or of the matrix itself where the list is 0. Past the end it is the last. */
function rowIn(list: usize, k: usize, count: usize): usize {
  return list ? usize(load<i32>(list + (min(k, count - 1) << 2))) : min(k, count - 1);
}

function addAdjoint<T>(matrix: usize, list: usize, y: usize, out: usize, rows: usize, cols: usize): void {
  const pitch = cols * sizeof<T>();
  for (let first = nextActive(y, 0, rows); first < rows;) {
    const second = nextActive(y, first + 1, rows);
    const third = nextActive(y, second + 1, rows);
    const fourth = nextActive(y, third + 1, rows);
    const a = matrix + rowIn(list, first, rows) * pitch;
    const b = matrix + rowIn(list, second, rows) * pitch;
    const c = matrix + rowIn(list, third, rows) * pitch;
    const d = matrix + rowIn(list, fourth, rows) * pitch;
    addFourRows<T>(
      a,
      b,
      c,
      d,
      factorOf(y, first, rows),
      factorOf(y, second, rows),
      factorOf(y, third, rows),
      factorOf(y, fourth, rows),
      out,
      cols,
    );
    first = nextActive(y, fourth + 1, rows);
  }
}

function product<T>(matrix: usize, list: usize, x: usize, out: usize, rows: usize, cols: usize): void {
  const pitch = cols * sizeof<T>();
  for (let k: usize = 0; k < rows; k += 4) {
    const a = matrix + rowIn(list, k, rows) * pitch;
    const b = matrix + rowIn(list, k + 1, rows) * pitch;
    const c = matrix + rowIn(list, k + 2, rows) * pitch;
    const d = matrix + rowIn(list, k + 3, rows) * pitch;
    fourProducts<T>(a, b, c, d, x, address(out, k), rows - k, cols);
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
  if (narrow) product<f32>(matrix + ((first * cols) << 2), 0, x, address(out, first), count, cols);
  else product<f64>(matrix + ((first * cols) << 3), 0, x, address(out, first), count, cols);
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
  if (narrow) addAdjoint<f32>(matrix + ((first * cols) << 2), 0, address(y, first), out, count, cols);
  else addAdjoint<f64>(matrix + ((first * cols) << 3), 0, address(y, first), out, count, cols);
}

/** Rows taken together stay in the cache between their two products, and share a pass over the sums. See ROWS_IN_TURN. */
const TOGETHER: usize = 4;

export function denseGather(
  part: usize,
  parts: usize,
  matrix: usize,
  rows: usize,
  listed: usize,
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
  for (let first = cut(listed, part, parts), end = cut(listed, part + 1, parts); first < end; first += TOGETHER) {
    const count = min<usize>(TOGETHER, end - first);
    const list = rows + (first << 2);
    const own = address(factors, first);
    if (strides & 8) product<f32>(matrix, list, u, own, count, cols);
    else product<f64>(matrix, list, u, own, count, cols);
    for (let k: usize = 0; k < count; k++) {
      const row = rowIn(list, k, count);
      const value = at(z, row) + at(own, k);
      const nearest = min(max(value, at(lower, strides & 2 ? row : 0)), at(upper, strides & 4 ? row : 0));
      setAt(z, row, value);
      setAt(own, k, keep * at(ahead, row) - (value - nearest) / at(steps, strides & 1 ? row : 0));
    }
    if (strides & 8) addAdjoint<f32>(matrix, list, own, out, count, cols);
    else addAdjoint<f64>(matrix, list, own, out, count, cols);
  }
}
