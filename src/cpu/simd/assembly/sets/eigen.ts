// The dense loops of the symmetric eigenproblem.
import { addProduct, at, cut, get, put, setAt, single, total } from '../lanes';

/** Columns that take their rotations together: two cache lines of each row. */
const STRIP: usize = 32;

export function trailingProduct(
  part: usize,
  parts: usize,
  n: usize,
  first: usize,
  matrix: usize,
  v: usize,
  w: usize,
): void {
  for (let i = first + cut(n - first, part, parts), end = first + cut(n - first, part + 1, parts); i < end; i++) {
    const row = matrix + ((i * n) << 3);
    let even = f64x2.splat(0);
    let odd = even;
    let j = first;
    for (; j + 3 < n; j += 4) {
      even = addProduct(even, get(row, j, false), get(v, j, false));
      odd = addProduct(odd, get(row, j + 2, false), get(v, j + 2, false));
    }
    for (; j < n; j++) even = addProduct(even, single(get(row, j, true)), get(v, j, true));
    setAt(w, i, total(f64x2.add(even, odd)));
  }
}

/** row += timesA · a + timesB · b, from entry `first` to `end`. */
function addTwo(row: usize, first: usize, end: usize, timesA: f64, a: usize, timesB: f64, b: usize): void {
  const left = f64x2.splat(timesA);
  const right = f64x2.splat(timesB);
  let j = first;
  for (; j + 1 < end; j += 2)
    put(
      row,
      j,
      f64x2.add(get(row, j, false), addProduct(f64x2.mul(left, get(a, j, false)), right, get(b, j, false))),
      false,
    );
  if (j < end) setAt(row, j, at(row, j) + (timesA * at(a, j) + timesB * at(b, j)));
}

export function trailingUpdate(
  part: usize,
  parts: usize,
  n: usize,
  first: usize,
  matrix: usize,
  v: usize,
  w: usize,
): void {
  for (let i = first + cut(n - first, part, parts), end = first + cut(n - first, part + 1, parts); i < end; i++) {
    addTwo(matrix + ((i * n) << 3), first, n, -at(v, i), w, -at(w, i), v);
  }
}

export function reflectColumns(part: usize, parts: usize, n: usize, normals: usize, vectors: usize): void {
  const end = cut(n, part + 1, parts);
  const pitch = n << 3;
  let j = cut(n, part, parts);
  for (; j + 7 < end; j += 8) {
    for (let k: usize = 0; k + 2 < n; k++) {
      const normal = normals + k * pitch;
      const top = vectors + (k + 1) * pitch + (j << 3);
      let a = f64x2.splat(0);
      let b = a;
      let c = a;
      let d = a;
      for (let i = k + 1, row = top; i < n; i++, row += pitch) {
        const factor = get(normal, i, true);
        a = addProduct(a, factor, v128.load(row));
        b = addProduct(b, factor, v128.load(row, 16));
        c = addProduct(c, factor, v128.load(row, 32));
        d = addProduct(d, factor, v128.load(row, 48));
      }
      for (let i = k + 1, row = top; i < n; i++, row += pitch) {
        const factor = f64x2.splat(-2 * at(normal, i));
        v128.store(row, addProduct(v128.load(row), factor, a));
        v128.store(row, addProduct(v128.load(row, 16), factor, b), 16);
        v128.store(row, addProduct(v128.load(row, 32), factor, c), 32);
        v128.store(row, addProduct(v128.load(row, 48), factor, d), 48);
      }
    }
  }
  for (; j < end; j++) {
    for (let k: usize = 0; k + 2 < n; k++) {
      let sum: f64 = 0;
      for (let i = k + 1; i < n; i++) sum += at(normals, k * n + i) * at(vectors, i * n + j);
      for (let i = k + 1; i < n; i++)
        setAt(vectors, i * n + j, at(vectors, i * n + j) - 2 * sum * at(normals, k * n + i));
    }
  }
}

export function rotateColumns(
  part: usize,
  parts: usize,
  n: usize,
  count: usize,
  rotations: usize,
  vectors: usize,
): void {
  for (let first = cut(n, part, parts), last = cut(n, part + 1, parts); first < last; first += STRIP) {
    const end = min(first + STRIP, last);
    for (let k: usize = 0; k < 3 * count; k += 3) {
      const above = vectors + ((usize(i32(at(rotations, k))) * n) << 3);
      const below = above + (n << 3);
      const cos = get(rotations, k + 1, true);
      const sin = get(rotations, k + 2, true);
      for (let j = first; j < end; j += 2) {
        const upper = get(above, j, false);
        const lower = get(below, j, false);
        put(above, j, addProduct(f64x2.mul(cos, upper), sin, lower), j + 1 === end);
        put(below, j, f64x2.sub(f64x2.mul(cos, lower), f64x2.mul(sin, upper)), j + 1 === end);
      }
    }
  }
}

/** Terms go in runs of 32, so that their rows of b stay in the cache for every row of the output. */
export function addProducts(
  part: usize,
  parts: usize,
  rows: usize,
  n: usize,
  out: usize,
  a: usize,
  perRow: usize,
  perTerm: usize,
  factors: usize,
  terms: usize,
  b: usize,
): void {
  for (let first: usize = 0; first < terms; first += 32) {
    for (let i = cut(rows, part, parts), end = cut(rows, part + 1, parts); i < end; i++) {
      for (let k = first; k < min(first + 32, terms); k += 2) {
        const other = min(k + 1, terms - 1);
        const left = at(factors, k) * at(a, i * perRow + k * perTerm);
        const right = other > k ? at(factors, other) * at(a, i * perRow + other * perTerm) : 0;
        if (left !== 0 || right !== 0)
          addTwo(out + ((i * n) << 3), 0, n, left, b + ((k * n) << 3), right, b + ((other * n) << 3));
      }
    }
  }
}
