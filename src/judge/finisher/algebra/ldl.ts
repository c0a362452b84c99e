/**
 * Solves with a sparse quasi-definite matrix: one whose pivots have known signs in any order, so that LDLᵀ needs no
 * pivoting. Small shifts on the diagonal keep the pivots off zero, and refinement takes their effect out again.
 */
import { fromHexadecimal, MachinePool, type Machine } from '../../../base/wasm.js';
import binary from './assembly/index.ts?wasm';
import type { Pattern, Pause } from './graph.js';
import { WIDEST_PANEL, type Symbolic } from './symbolic.js';

interface Loops {
  assemble(doubled: boolean): void;
  factorise(from: number, slice: number, doubled: boolean): number;
  addSolution(rhs: number, x: number, doubled: boolean): void;
  residual(rhs: number, x: number, rest: number, rounding: number): number;
}

/** A shift hides directions with squared singular values below it, and costs roundoff / shift in accuracy. */
const SHIFT = { single: 1e-11, doubled: 1e-20, exact: 1e-28 };
const MOST_REFINEMENTS = 6;
/** Multiply-adds between pauses. */
const SLICE = 2e7;

/** Where assembly/layout.ts finds its addresses, and where the arrays start. */
const [HEADER, FIRST_ARRAY] = [1024, 2048];

const machines = new MachinePool<Loops>(() => fromHexadecimal(binary));

export class Ldl {
  /** Whether to work in double-double arithmetic: some ten times slower, and good for far worse conditioning. */
  doubled = false;
  /** Nodes whose diagonal is the problem's own, and must not drown in a shift. */
  exact: number[] = [];
  /** The caller fills these three before `factorise`, and `rhs` before `solve`. */
  readonly offDiagonal: Float64Array;
  readonly diagonal: Float64Array;
  readonly rhs: Float64Array;
  readonly solution: Float64Array;
  private readonly shifts: Float64Array;
  private readonly rest: Float64Array;

  private constructor(
    private readonly machine: Machine<Loops>,
    private readonly panels: number,
    private readonly signs: Int8Array,
    vectors: Float64Array[],
  ) {
    [this.offDiagonal, this.diagonal, this.shifts, this.rhs, this.solution, this.rest] = vectors;
  }

  /** `signs` are those of the pivots. Undefined if the memory cannot be had, or WebAssembly is forbidden. */
  static async open(pattern: Pattern, symbolic: Symbolic, signs: Int8Array): Promise<Ldl | undefined> {
    const { places, firstColumns, firstRows, firstValues, rows, panelOf, slots } = symbolic;
    const [size, entries, panels] = [pattern.size, slots.length, firstColumns.length - 1];
    let end = FIRST_ARRAY;
    const take = (bytes: number): number => (end += 16 * Math.ceil(bytes / 16)) - 16 * Math.ceil(bytes / 16);
    const tables = [places, firstColumns, firstRows, firstValues, rows, panelOf, slots, pattern.rows, pattern.cols];
    const tableStarts = tables.map((table) => take(table.byteLength));
    const lengths = [entries, size, size, size, size, size];
    const vectorStarts = lengths.map((length) => take(8 * length));
    const scratch = [12 * panels, 4 * size, 8 * size].map(take);
    const mirrored = [firstValues[panels], size, WIDEST_PANEL ** 2, size].map((length) => take(8 * length));
    const low = end - mirrored[0];
    // The low halves cost nothing until they are touched.
    const machine = await machines.take(end + low).catch(() => undefined);
    if (!machine) return undefined;
    const { buffer } = machine.memory;
    const header = [size, panels, entries, ...tableStarts, ...vectorStarts.slice(0, 3), ...scratch, ...mirrored, low];
    new Uint32Array(buffer, HEADER).set(header);
    tables.forEach((table, k) => new Int32Array(buffer, tableStarts[k]).set(table));
    return new Ldl(
      machine,
      panels,
      signs,
      lengths.map((length, k) => new Float64Array(buffer, vectorStarts[k], length)),
    );
  }

  async factorise(pause: Pause): Promise<void> {
    const { doubled, shifts, signs } = this;
    const shift = doubled ? SHIFT.doubled : SHIFT.single;
    for (let node = 0; node < shifts.length; node++) shifts[node] = signs[node] * shift;
    for (const node of doubled ? this.exact : []) shifts[node] = signs[node] * SHIFT.exact;
    this.machine.loops.assemble(doubled);
    for (let panel = 0; panel < this.panels;) {
      panel = this.machine.loops.factorise(panel, doubled ? SLICE / 16 : SLICE, doubled);
      const wait = pause();
      if (wait) await wait;
    }
  }

  /** Refines until no equation misses by more than `enough`, or it stops helping. Returns the largest miss. */
  solve(enough: number): number {
    const { loops } = this.machine;
    const [rhs, x, rest] = [this.rhs.byteOffset, this.solution.fill(0).byteOffset, this.rest.byteOffset];
    let miss = Infinity;
    for (let turn = 0; turn <= MOST_REFINEMENTS; turn++) {
      loops.addSolution(turn === 0 ? rhs : rest, x, this.doubled);
      if (enough === Infinity) return 0;
      const before = miss;
      miss = loops.residual(rhs, x, rest, 8 * Number.EPSILON);
      if (miss <= enough || !(miss < before / 3)) break;
    }
    return miss;
  }

  close(): void {
    machines.giveBack(this.machine);
  }
}
