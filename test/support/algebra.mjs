// Plain linear algebra for the tests' independent truths. A matrix is a list of rows.

export const sum = (values) => values.reduce((total, value) => total + value, 0);
export const dot = (a, b) => a.reduce((total, value, i) => total + value * b[i], 0);
export const norm = (a) => Math.sqrt(dot(a, a));
export const minus = (a, b) => Float64Array.from(a, (value, i) => value - b[i]);
export const distance = (a, b) => norm(minus(a, b));
export const scaled = (a, factor) => Float64Array.from(a, (value) => value * factor);
export const times = (matrix, x) => Float64Array.from(matrix, (row) => dot(row, x));
export const transposeTimes = (matrix, y) =>
  Float64Array.from(matrix[0], (_, col) => matrix.reduce((total, row, i) => total + row[col] * y[i], 0));
export const blocksOf = (z, size) =>
  Array.from({ length: z.length / size }, (_, k) => z.slice(k * size, (k + 1) * size));

/** ‖x − x*‖ / ‖x* − point‖ */
export const errorOf = (x, answer, point) => distance(x, answer) / distance(answer, point);

export function pNorm(z, p) {
  const top = z.reduce((largest, value) => Math.max(largest, Math.abs(value)), 0);
  if (top === 0 || p === Infinity) return top;
  return top * z.reduce((total, value) => total + (Math.abs(value) / top) ** p, 0) ** (1 / p);
}

/** Of AᵀA, by squaring it until only the top eigenvectors are left. */
export function topEigenvalue(matrix) {
  const n = matrix[0].length;
  let power = Array.from(matrix[0], (_, col) =>
    transposeTimes(
      matrix,
      matrix.map((row) => row[col]),
    ),
  );
  for (let step = 0; step < 24; step++) {
    const [earlier, trace] = [power, sum(power.map((row, i) => row[i]))];
    power = earlier.map(() => new Float64Array(n));
    for (let i = 0; i < n; i++) {
      for (let j = 0; j <= i; j++) {
        let inner = 0;
        for (let k = 0, a = earlier[i], b = earlier[j]; k < n; k++) inner += a[k] * b[k];
        // Entries that have died away would become subnormal, which is slow.
        power[i][j] = power[j][i] = Math.abs(inner) > 1e-60 * trace ** 2 ? inner / trace ** 2 : 0;
      }
    }
  }
  const top = power.reduce((a, b) => (norm(a) > norm(b) ? a : b));
  return (norm(times(matrix, top)) / norm(top)) ** 2;
}

/** By Cholesky's method: whether matrix + shift·I is positive definite. */
export function isPositiveDefinite(flat, shift) {
  const order = Math.sqrt(flat.length);
  const factor = Array.from({ length: order }, () => new Float64Array(order));
  for (let i = 0; i < order; i++) {
    for (let j = 0; j <= i; j++) {
      const rest = flat[i * order + j] + (i === j ? shift : 0) - dot(factor[i], factor[j]);
      if (i === j && !(rest > 0)) return false;
      factor[i][j] = i === j ? Math.sqrt(rest) : rest / factor[j][j];
    }
  }
  return true;
}
