/** Z = Σₖ vₖ cₖᵀ, with vₖ the eigenvectors of Z Zᵀ along Z's shorter side. The lengths of the cₖ are the singular values. */
import { maxAbs } from '../../base/vectors.js';
import { vectorsIn, type Vectors } from '../vectors.js';
import { partsFor, type Split, type Vector, type Workspace } from '../workspace.js';
import { EigenSolver } from './eigen.js';

const loops = {
  /** out ← Z Zᵀ. Each part takes every `parts`-th pair of rows, as later ones are more work. */
  gramOfRows(part: number, parts: number, rows: number, cols: number, z: Vector, out: Vector): void {
    for (let i = 0; i < rows; i++) {
      for (let j = 0; j <= i && (i >> 1) % parts === part; j++) {
        let sum = 0;
        for (let k = 0; k < cols; k++) sum += z[i * cols + k] * z[j * cols + k];
        out[i * rows + j] = out[j * rows + i] = sum;
      }
    }
  },
};

function transposeInto(source: Vector, target: Vector, rows: number): Vector {
  const cols = source.length / rows;
  for (let row = 0; row < rows; row++)
    for (let col = 0; col < cols; col++) target[col * rows + row] = source[row * cols + col];
  return target;
}

export class SingularValues {
  private readonly eigen: EigenSolver;
  private readonly vectors: Vectors;
  private readonly run: Split<typeof loops>;
  private readonly short: number;
  private readonly long: number;
  private readonly transposed: Vector;
  private readonly components: Vector;
  private readonly values: Vector;
  private readonly factors: Vector;

  constructor(
    private readonly rows: number,
    cols: number,
    workspace: Workspace,
  ) {
    const short = (this.short = Math.min(rows, cols));
    this.long = Math.max(rows, cols);
    this.eigen = new EigenSolver(short, workspace);
    [this.vectors, this.run] = [vectorsIn(workspace), workspace.split(loops)];
    const lengths = [rows === short ? 0 : rows * cols, rows * cols, short, short];
    [this.transposed, this.components, this.values, this.factors] = lengths.map(workspace.vector);
  }

  /**
   * Those that are sure to be below `floor` are left out. Taken as lengths, not as roots of eigenvalues, small ones keep
   * their accuracy. They come in no order.
   */
  of(z: Vector, floor = 0): Vector {
    const { eigen, vectors, short, long, values, factors } = this;
    const wide = this.rows === short ? z : transposeInto(z, this.transposed, this.rows);
    this.run.gramOfRows(partsFor((short * z.length) / 2), short, long, wide, eigen.matrix);
    eigen.solve();
    const least = floor ** 2 - long * Number.EPSILON * maxAbs(eigen.values);
    let count = 0;
    for (let k = 0; k < short; k++)
      if (!(eigen.values[k] < least)) eigen.vectors.copyWithin(short * count++, short * k, short * (k + 1));
    const components = vectors.clear(this.components.subarray(0, count * long));
    if (count > 0) eigen.addProducts(components, count, eigen.vectors, short, 1, factors.fill(1), short, wide);
    for (let k = 0; k < count; k++) values[k] = vectors.norm(components.subarray(k * long, (k + 1) * long));
    return values.subarray(0, count);
  }

  /** p ← z with each singular value shortened by the threshold. `values` must be the last that `of` gave, for this z. */
  shrink(z: Vector, values: Vector, p: Vector, threshold: number): void {
    const { eigen, vectors, short, transposed, factors } = this;
    if (threshold === 0) return vectors.copy(p, z);
    values.forEach((value, k) => (factors[k] = value > threshold ? 1 - threshold / value : 0));
    const wide = vectors.clear(this.rows === short ? p : transposed);
    eigen.addProducts(wide, short, eigen.vectors, 1, short, factors, values.length, this.components);
    if (wide !== p) transposeInto(wide, p, short);
  }
}
