/** The symmetric eigenproblem: Householder reduction, then implicit QR steps with Wilkinson's shift. */
import { cut, partsFor, type Split, type Vector, type Workspace } from '../workspace.js';

/** Rotations wait in a list, and are applied together to a few columns at a time, which stay in the cache. */
const ROTATIONS_PER_ROW = 32;

/** Matrices have n columns. */
const loops = {
  /** w ← M v, on the rows and columns from `first`. */
  trailingProduct(part: number, parts: number, n: number, first: number, matrix: Vector, v: Vector, w: Vector): void {
    for (let i = first + cut(n - first, part, parts); i < first + cut(n - first, part + 1, parts); i++) {
      let sum = 0;
      for (let j = first; j < n; j++) sum += matrix[i * n + j] * v[j];
      w[i] = sum;
    }
  },

  /** M −= v wᵀ + w vᵀ, likewise. */
  trailingUpdate(part: number, parts: number, n: number, first: number, matrix: Vector, v: Vector, w: Vector): void {
    for (let i = first + cut(n - first, part, parts); i < first + cut(n - first, part + 1, parts); i++) {
      for (let j = first; j < n; j++) matrix[i * n + j] -= v[i] * w[j] + w[i] * v[j];
    }
  },

  /** vectors ← (I − 2vvᵀ) vectors for each k in turn, where v is row k of `normals` past its diagonal. */
  reflectColumns(part: number, parts: number, n: number, normals: Vector, vectors: Vector): void {
    for (let j = cut(n, part, parts); j < cut(n, part + 1, parts); j++) {
      for (let k = 0; k + 2 < n; k++) {
        let sum = 0;
        for (let i = k + 1; i < n; i++) sum += normals[k * n + i] * vectors[i * n + j];
        for (let i = k + 1; i < n; i++) vectors[i * n + j] -= 2 * sum * normals[k * n + i];
      }
    }
  },

  /** A rotation is three numbers: the first of its two rows, its cosine and its sine. */
  rotateColumns(part: number, parts: number, n: number, count: number, rotations: Vector, vectors: Vector): void {
    const [first, end] = [cut(n, part, parts), cut(n, part + 1, parts)];
    for (let k = 0; k < 3 * count; k += 3) {
      for (let i = rotations[k] * n + first; i < rotations[k] * n + end; i++) {
        const upper = vectors[i];
        vectors[i] = rotations[k + 1] * upper + rotations[k + 2] * vectors[i + n];
        vectors[i + n] = rotations[k + 1] * vectors[i + n] - rotations[k + 2] * upper;
      }
    }
  },

  /** out[i, :] += Σₖ factors[k] · a[i·perRow + k·perTerm] · b[k, :] */
  addProducts(
    part: number,
    parts: number,
    rows: number,
    n: number,
    out: Vector,
    a: Vector,
    perRow: number,
    perTerm: number,
    factors: Vector,
    terms: number,
    b: Vector,
  ): void {
    for (let i = cut(rows, part, parts); i < cut(rows, part + 1, parts); i++) {
      for (let k = 0; k < terms; k++) {
        const factor = factors[k] * a[i * perRow + k * perTerm];
        if (factor !== 0) for (let j = 0; j < n; j++) out[i * n + j] += factor * b[k * n + j];
      }
    }
  },
};

export class EigenSolver {
  /** For the caller to fill; `solve` overwrites it. */
  readonly matrix: Vector;
  readonly values: Vector;
  /** Row k is the eigenvector of values[k]. */
  readonly vectors: Vector;
  private readonly couplings: Vector;
  private readonly normal: Vector;
  private readonly work: Vector;
  private readonly rotations: Vector;
  private waiting = 0;
  private readonly run: Split<typeof loops>;

  constructor(
    private readonly order: number,
    { vector, split }: Workspace,
  ) {
    [this.values, this.couplings, this.normal, this.work] = [0, 1, 2, 3].map(() => vector(order));
    [this.matrix, this.vectors, this.rotations] = [order, order, 3 * ROTATIONS_PER_ROW].map((rows) =>
      vector(rows * order),
    );
    this.run = split(loops);
  }

  solve(): void {
    const { order, values, couplings } = this;
    this.tridiagonalise();
    let scale = 0;
    for (let k = 0; k < order; k++) scale = Math.max(scale, Math.abs(values[k]), Math.abs(couplings[k]));
    const coupled = (k: number): boolean => Math.abs(couplings[k]) > 0.25 * Number.EPSILON * scale;
    for (let last = order - 1, turns = 0; last > 0 && turns < 60 * order; turns++) {
      let first = last;
      while (first > 0 && coupled(first - 1)) first--;
      if (first === last) last--;
      else this.chaseBulge(first, last);
    }
    this.applyRotations();
  }

  /** See the loop of this name; `out` has `rows` rows. */
  addProducts(
    out: Vector,
    rows: number,
    a: Vector,
    perRow: number,
    perTerm: number,
    factors: Vector,
    terms: number,
    b: Vector,
  ): void {
    this.run.addProducts(
      partsFor(out.length * terms),
      rows,
      out.length / rows,
      out,
      a,
      perRow,
      perTerm,
      factors,
      terms,
      b,
    );
  }

  private applyRotations(): void {
    const { order, waiting } = this;
    this.run.rotateColumns(partsFor(2 * order * waiting), order, waiting, this.rotations, this.vectors);
    this.waiting = 0;
  }

  /** Leaves each reflection's unit normal in the row that it cleared. */
  private tridiagonalise(): void {
    const { order: n, matrix, values, couplings, vectors, normal: v, work, run } = this;
    for (let k = 0; k < n; k++) {
      values[k] = matrix[k * n + k];
      const head = k + 1 < n ? matrix[k * n + k + 1] : 0;
      let tail = 0;
      for (let j = k + 2; j < n; j++) tail += matrix[k * n + j] ** 2;
      couplings[k] = head;
      if (tail < 1e-300) {
        matrix.fill(0, k * n, (k + 1) * n);
        continue;
      }
      couplings[k] = (head > 0 ? -1 : 1) * Math.sqrt(head * head + tail);
      const length = Math.sqrt((head - couplings[k]) ** 2 + tail);
      matrix[k * n + k + 1] -= couplings[k];
      for (let j = k + 1; j < n; j++) v[j] = matrix[k * n + j] /= length;
      // Reflecting both sides is the rank-two update M − v wᵀ − w vᵀ, with w = 2(Mv − (vᵀMv) v).
      const parts = partsFor((n - k) ** 2);
      run.trailingProduct(parts, n, k + 1, matrix, v, work);
      let curvature = 0;
      for (let i = k + 1; i < n; i++) curvature += work[i] * v[i];
      for (let i = k + 1; i < n; i++) work[i] = 2 * (work[i] - curvature * v[i]);
      run.trailingUpdate(parts, n, k + 1, matrix, v, work);
    }
    vectors.fill(0);
    for (let k = 0; k < n; k++) vectors[k * n + k] = 1;
    run.reflectColumns(partsFor(n ** 3), n, matrix, vectors);
  }

  private chaseBulge(first: number, last: number): void {
    const { values, couplings, rotations } = this;
    if (3 * (this.waiting + last - first) > rotations.length) this.applyRotations();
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
      const at = 3 * this.waiting++;
      rotations[at] = k;
      rotations[at + 1] = c;
      rotations[at + 2] = s;
    }
  }
}
