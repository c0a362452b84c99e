/** The symmetric eigenproblem: Householder reduction, then implicit QR steps with Wilkinson's shift. */

/** matrix ← (I − 2vvᵀ) matrix, for a unit v that is zero before `first`. */
function reflectRows(matrix: Float64Array, v: Float64Array, work: Float64Array, first: number): void {
  const n = v.length;
  work.fill(0);
  for (let i = first; i < n; i++) for (let j = 0; j < n; j++) work[j] += v[i] * matrix[i * n + j];
  for (let i = first; i < n; i++) for (let j = 0; j < n; j++) matrix[i * n + j] -= 2 * v[i] * work[j];
}

export class EigenSolver {
  readonly values: Float64Array;
  /** Row k is the eigenvector of values[k]. */
  readonly vectors: Float64Array;
  private readonly couplings: Float64Array;
  private readonly normal: Float64Array;
  private readonly work: Float64Array;

  constructor(private readonly order: number) {
    [this.values, this.couplings, this.normal, this.work] = [0, 1, 2, 3].map(() => new Float64Array(order));
    this.vectors = new Float64Array(order * order);
  }

  /** Overwrites the matrix. */
  solve(matrix: Float64Array): void {
    const { order, values, couplings } = this;
    this.tridiagonalise(matrix);
    let scale = 0;
    for (let k = 0; k < order; k++) scale = Math.max(scale, Math.abs(values[k]), Math.abs(couplings[k]));
    const coupled = (k: number): boolean => Math.abs(couplings[k]) > 0.25 * Number.EPSILON * scale;
    for (let last = order - 1, turns = 0; last > 0 && turns < 60 * order; turns++) {
      let first = last;
      while (first > 0 && coupled(first - 1)) first--;
      if (first === last) last--;
      else this.chaseBulge(first, last);
    }
  }

  private tridiagonalise(matrix: Float64Array): void {
    const { order: n, values, couplings, vectors, normal: v, work } = this;
    vectors.fill(0);
    for (let k = 0; k < n; k++) vectors[k * n + k] = 1;
    for (let k = 0; k < n; k++) {
      values[k] = matrix[k * n + k];
      const head = k + 1 < n ? matrix[k * n + k + 1] : 0;
      let tail = 0;
      for (let j = k + 2; j < n; j++) tail += matrix[k * n + j] ** 2;
      couplings[k] = head;
      if (tail < 1e-300) continue;
      couplings[k] = (head > 0 ? -1 : 1) * Math.sqrt(head * head + tail);
      const length = Math.sqrt((head - couplings[k]) ** 2 + tail);
      for (let j = k + 1; j < n; j++) v[j] = matrix[k * n + j] / length;
      v[k + 1] -= couplings[k] / length;
      // Reflecting both sides is the rank-two update M − 2(v wᵀ + w vᵀ), with w = Mv − (vᵀMv) v.
      let curvature = 0;
      for (let i = k + 1; i < n; i++) {
        let sum = 0;
        for (let j = k + 1; j < n; j++) sum += matrix[i * n + j] * v[j];
        work[i] = sum;
        curvature += sum * v[i];
      }
      for (let i = k + 1; i < n; i++) work[i] -= curvature * v[i];
      for (let i = k + 1; i < n; i++) {
        for (let j = k + 1; j < n; j++) matrix[i * n + j] -= 2 * (v[i] * work[j] + work[i] * v[j]);
      }
      reflectRows(vectors, v, work, k + 1);
    }
  }

  private chaseBulge(first: number, last: number): void {
    const { order: n, values, couplings, vectors } = this;
    const half = (values[last - 1] - values[last]) / 2;
    const corner = couplings[last - 1];
    const shift =
      values[last] - (corner * corner) / (half + (half < 0 ? -1 : 1) * Math.sqrt(half * half + corner * corner));
    let lead = values[first] - shift;
    let bulge = couplings[first];
    for (let k = first; k < last; k++) {
      const length = Math.sqrt(lead * lead + bulge * bulge);
      const c = length > 0 ? lead / length : 1;
      const s = length > 0 ? bulge / length : 0;
      if (k > first) couplings[k - 1] = length;
      const a = values[k];
      const b = couplings[k];
      const d = values[k + 1];
      values[k] = c * c * a + 2 * c * s * b + s * s * d;
      values[k + 1] = a + d - values[k];
      lead = couplings[k] = c * s * (d - a) + (c * c - s * s) * b;
      if (k + 1 < last) {
        bulge = s * couplings[k + 1];
        couplings[k + 1] *= c;
      }
      for (let i = k * n, end = i + n; i < end; i++) {
        const upper = vectors[i];
        vectors[i] = c * upper + s * vectors[i + n];
        vectors[i + n] = c * vectors[i + n] - s * upper;
      }
    }
  }
}
