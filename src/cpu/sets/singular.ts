/** Z = Σₖ vₖ cₖᵀ, with vₖ the eigenvectors of Z Zᵀ along Z's shorter side. The lengths of the cₖ are the singular values. */
import { norm } from '../../base/vectors.js';
import type { Vector, Workspace } from '../workspace.js';
import { EigenSolver } from './eigen.js';

function transposeInto(source: Vector, target: Vector, rows: number): void {
  const cols = source.length / rows;
  for (let row = 0; row < rows; row++)
    for (let col = 0; col < cols; col++) target[col * rows + row] = source[row * cols + col];
}

export class SingularValues {
  private readonly eigen: EigenSolver;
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
    [this.short, this.long] = [Math.min(rows, cols), Math.max(rows, cols)];
    this.eigen = new EigenSolver(this.short, workspace);
    [this.transposed, this.components, this.values, this.factors] = [
      rows * cols,
      rows * cols,
      this.short,
      this.long,
    ].map(workspace.vector);
  }

  /** In no order. Taken as lengths, not as roots of eigenvalues, small ones keep their accuracy. */
  of(z: Vector): Vector {
    const { eigen, short, long, transposed, components, values, factors } = this;
    transposeInto(z, transposed, this.rows);
    const [wide, tall] = this.rows === short ? [z, transposed] : [transposed, z];
    eigen.addProducts(eigen.matrix.fill(0), short, tall, 1, short, factors.fill(1), long, tall);
    eigen.solve();
    eigen.addProducts(components.fill(0), short, eigen.vectors, short, 1, factors, short, wide);
    for (let k = 0; k < short; k++) values[k] = norm(components.subarray(k * long, (k + 1) * long));
    return values;
  }

  /** p ← z with each singular value shortened by the threshold. `of` must have seen this z last. */
  shrink(z: Vector, p: Vector, threshold: number): void {
    const { eigen, short, transposed, values, factors } = this;
    if (threshold === 0) return p.set(z);
    for (let k = 0; k < short; k++) factors[k] = values[k] > threshold ? 1 - threshold / values[k] : 0;
    const wide = this.rows === short ? p : transposed;
    eigen.addProducts(wide.fill(0), short, eigen.vectors, 1, short, factors, short, this.components);
    if (wide !== p) transposeInto(wide, p, short);
  }
}
