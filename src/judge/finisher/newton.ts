/**
 * The linear system of a Newton step, [H Gᵀ; G −D]. An inequality on one variable is folded into H. A cone's block of D
 * is a multiple of I plus and minus a rank-one term, and each of those gets a node, so that large cones stay sparse.
 */
import type { Pattern, Pause } from './algebra/graph.js';
import { Ldl } from './algebra/ldl.js';
import { analyse, type Allowance, type Symbolic } from './algebra/symbolic.js';
import type { Cones } from './cones.js';
import type { Program } from './program.js';

const FOLDED = -1;
/** Damps the step of an entry of weight 0 along columns that are dependent to within rounding. It changes no answer. */
const DAMPING = 1e-16;

/** The system's pattern and order, which tell its cost before any memory is spent on the factor. */
export interface Layout {
  pattern: Pattern;
  symbolic: Symbolic;
  signs: Int8Array;
  /** Each row's node, or FOLDED. */
  nodes: Int32Array;
}

export async function layOut(program: Program, allowance: Allowance, pause: Pause): Promise<Layout | undefined> {
  const { matrix, lower, upper, cones } = program;
  const { offsets, indices } = matrix;
  const nodes = new Int32Array(matrix.rows);
  let [size, entries] = [matrix.cols, 0];
  for (let row = 0; row < matrix.rows; row++) {
    const length = offsets[row + 1] - offsets[row];
    nodes[row] = length === 1 && lower[row] < upper[row] ? FOLDED : size++;
    if (nodes[row] !== FOLDED) entries += length;
  }
  for (let k = 0; k < cones.length; k += 2) entries += 2 * (cones[k + 1] - cones[k]);
  const [rows, cols] = [new Int32Array(entries), new Int32Array(entries)];
  const signs = new Int8Array(size + cones.length).fill(-1, matrix.cols).fill(1, 0, matrix.cols);
  let at = 0;
  for (let row = 0; row < matrix.rows; row++) {
    for (let k = offsets[row]; nodes[row] !== FOLDED && k < offsets[row + 1]; k++) {
      rows[at] = nodes[row];
      cols[at++] = indices[k];
    }
  }
  for (let k = 0; k < cones.length; k += 2, size += 2) {
    signs[size] = 1;
    for (let half = 2 * cones[k]; half < 2 * cones[k + 1]; half++) {
      rows[at] = size + (half & 1);
      cols[at++] = nodes[half >> 1];
    }
  }
  const pattern = { size, rows, cols };
  const symbolic = await analyse(pattern, allowance, pause);
  return symbolic && { pattern, symbolic, signs, nodes };
}

export class NewtonSystem {
  /** D, for the caller to fill. Rows of cones are filled here. */
  readonly give: Float64Array;
  private firstConeEntry = 0;

  private constructor(
    private readonly program: Program,
    private readonly nodes: Int32Array,
    readonly ldl: Ldl,
  ) {
    const { rows, offsets, values } = program.matrix;
    this.give = new Float64Array(rows);
    let at = 0;
    for (let row = 0; row < rows; row++) {
      for (let k = offsets[row]; nodes[row] !== FOLDED && k < offsets[row + 1]; k++) ldl.offDiagonal[at++] = values[k];
    }
    this.firstConeEntry = at;
    program.softness.forEach((soft, row) => soft > 0 && ldl.exact.push(nodes[row]));
  }

  static async open(program: Program, { pattern, symbolic, signs, nodes }: Layout): Promise<NewtonSystem | undefined> {
    const ldl = await Ldl.open(pattern, symbolic, signs);
    return ldl && new NewtonSystem(program, nodes, ldl);
  }

  factorise(pause: Pause, cones?: Cones): Promise<void> {
    const { nodes, give } = this;
    const { diagonal } = this.ldl;
    const { offsets, indices } = this.program.matrix;
    // Without a scaling, each cone's block is its rows' entries of D.
    diagonal.fill(1, diagonal.length - this.program.cones.length);
    this.ldl.offDiagonal.fill(0, this.firstConeEntry);
    for (let node = diagonal.length - 1; node >= diagonal.length - this.program.cones.length; node -= 2)
      diagonal[node] = -1;
    if (cones) this.fillCones(cones);
    diagonal.set(this.program.curvature);
    for (const col of this.program.free) diagonal[col] ||= DAMPING;
    for (let row = 0; row < give.length; row++) {
      if (nodes[row] === FOLDED) diagonal[indices[offsets[row]]] += 1 / give[row];
      else diagonal[nodes[row]] = -give[row];
    }
    return this.ldl.factorise(pause);
  }

  private fillCones({ count, bounds, eta, rho, direction }: Cones): void {
    const { offDiagonal } = this.ldl;
    for (let cone = 0, at = this.firstConeEntry; cone < count; cone++) {
      const stretch = eta[cone] * Math.sqrt((rho[cone] ** 2 - 1) / 2);
      for (let row = bounds[2 * cone]; row < bounds[2 * cone + 1]; row++) {
        this.give[row] = eta[cone] ** 2;
        offDiagonal[at++] = stretch * direction[row];
        offDiagonal[at++] = ((row === bounds[2 * cone] ? stretch : -stretch) / rho[cone]) * direction[row];
      }
    }
  }

  /** H dv + Gᵀ dy = forVariables and G dv − D dy = forRows. Returns the largest miss; see `Ldl.solve`. */
  solve(forVariables: Float64Array, forRows: Float64Array, dv: Float64Array, dy: Float64Array, enough: number): number {
    const { nodes, give, ldl } = this;
    const { rhs, solution } = ldl;
    const { offsets, indices, values } = this.program.matrix;
    rhs.fill(0, rhs.length - this.program.cones.length).set(forVariables);
    for (let row = 0; row < give.length; row++) {
      if (nodes[row] === FOLDED) rhs[indices[offsets[row]]] += (values[offsets[row]] * forRows[row]) / give[row];
      else rhs[nodes[row]] = forRows[row];
    }
    const miss = ldl.solve(enough);
    for (let col = 0; col < dv.length; col++) dv[col] = solution[col];
    for (let row = 0; row < give.length; row++) {
      if (nodes[row] === FOLDED)
        dy[row] = (values[offsets[row]] * dv[indices[offsets[row]]] - forRows[row]) / give[row];
      else dy[row] = solution[nodes[row]];
    }
    return miss;
  }
}
