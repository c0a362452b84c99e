/**
 * Stands in for a curved set that has no exact rows. The set is replaced by the halfspaces that support it at the
 * points met so far, which contain it, and by its curvature at the newest one, which makes the rounds a Newton method.
 */
import { EigenSolver } from '../../cpu/sets/eigen.js';
import { plainWorkspace } from '../../cpu/workspace.js';
import { dot, norm } from '../../base/vectors.js';
import type { Contact, Probe } from './contact.js';
import type { ProgramBuilder } from './program.js';

/** Up to this size a block's whole curvature is found; past it, just the diagonal. */
const LARGEST_FULL_BLOCK = 200;
/** Finite differences of the projection, relative to the block's length. */
const NUDGE = 1e-7;
/** Directions that the set holds fast get this stiffness, relative to their rows. */
const STIFFEST = 1e6;
const DIAGONAL_PROBES = 4;

interface Plane {
  first: number;
  normal: Float64Array;
  offset: number;
}

export class Outline {
  private cuts: Plane[] = [];
  private bends: (Plane & { weight: number })[] = [];

  constructor(private readonly probe: Probe) {}

  /**
   * Cuts at this iterate, and takes the curvature from it. A dual counts as pulling x by at most `mostPull`.
   * Old cuts would count the curvature twice, so they stay only where it is not known in full, or when `isCautious`.
   */
  refine(x: Float64Array, duals: Float64Array, mostPull: number, isCautious: boolean): void {
    const { size, blockSize } = this.probe.set;
    const trusted = duals.slice();
    for (let first = 0; first < size; first += blockSize) {
      const block = trusted.subarray(first, first + blockSize);
      const factor = Math.min(1, mostPull / (Math.sqrt(this.probe.stepAt(first)) * norm(block))) || 0;
      block.forEach((value, k) => (block[k] = factor * value));
    }
    const contact = this.probe.contact(x, trusted);
    const active = this.cut(contact);
    const renewed = new Set(isCautious || blockSize > LARGEST_FULL_BLOCK ? [] : active.map(({ first }) => first));
    const others = [...this.cuts, ...this.cut(this.probe.contact(x))];
    this.cuts = [...others.filter(({ first }) => !renewed.has(first)), ...active];
    this.bends = [];
    if (active.length === 0) return;
    if (blockSize <= LARGEST_FULL_BLOCK) this.bendFully(contact, active);
    else this.bendEntries(contact, active);
  }

  write(builder: ProgramBuilder): void {
    for (const { first, normal, offset } of this.cuts) builder.addNormal(normal, first).require(-Infinity, offset);
    for (const { first, normal, offset, weight } of this.bends) builder.addNormal(normal, first).pull(offset, weight);
  }

  private cut({ z, p }: Contact): Plane[] {
    const { size, blockSize } = this.probe.set;
    const cuts: Plane[] = [];
    for (let first = 0; first < size; first += blockSize) {
      const nearest = p.subarray(first, first + blockSize);
      const normal = nearest.map((value, k) => z[first + k] - value);
      const length = norm(normal);
      // A shorter normal has too much rounding in its direction to be sure of containing the set.
      if (length <= NUDGE * norm(nearest)) continue;
      for (let k = 0; k < blockSize; k++) normal[k] /= length;
      cuts.push({ first, normal, offset: dot(normal, nearest) });
    }

    return cuts;
  }

  /** The projection's derivative along `direction`, in every active block at once. */
  private derivative({ z, p }: Contact, active: Plane[], direction: (k: number) => number): Float64Array {
    const { blockSize } = this.probe.set;
    const [nudged, reaches] = [z.slice(), new Float64Array(z.length).fill(1)];
    for (const { first } of active) {
      reaches.fill(NUDGE * norm(z.subarray(first, first + blockSize)), first, first + blockSize);
      for (let k = 0; k < blockSize; k++) nudged[first + k] += reaches[first] * direction(k);
    }
    return this.probe.project(nudged).map((value, row) => (value - p[row]) / reaches[row]);
  }

  /** Where the projection passes on a share j of a move, the set's curvature times its dual is (1 − j)/(j γ). */
  private bend(first: number, normal: Float64Array, { p }: Contact, share: number): void {
    if (share > 1 - 100 * NUDGE) return;
    const weight = (1 / Math.max(share, 1 / STIFFEST) - 1) / this.probe.stepAt(first);
    this.bends.push({ first, normal, offset: dot(normal, p.subarray(first)), weight });
  }

  private bendFully(contact: Contact, active: Plane[]): void {
    const size = this.probe.set.blockSize;
    const columns = Array.from({ length: size }, (_, j) => this.derivative(contact, active, (k) => Number(k === j)));
    const eigen = new EigenSolver(size, plainWorkspace);
    for (const { first, normal } of active) {
      // The normal direction is left to the cut, which can let go.
      const jacobian = Float64Array.from({ length: size * size }, (_, at) => {
        const [i, j] = [Math.floor(at / size), at % size];
        return (columns[i][first + j] + columns[j][first + i]) / 2 + normal[i] * normal[j];
      });
      eigen.matrix.set(jacobian);
      eigen.solve();
      eigen.values.forEach((share, k) =>
        this.bend(first, eigen.vectors.slice(k * size, (k + 1) * size), contact, share),
      );
    }
  }

  private bendEntries(contact: Contact, active: Plane[]): void {
    const { size, blockSize } = this.probe.set;
    const shares = new Float64Array(size);
    for (let turn = 1; turn <= DIAGONAL_PROBES; turn++) {
      const sign = (k: number): number => (Math.sin(turn * (k + 1) ** 2) < 0 ? -1 : 1);
      const moved = this.derivative(contact, active, (k) => sign(k) / Math.sqrt(blockSize));
      for (let row = 0; row < size; row++) {
        shares[row] += (moved[row] * sign(row % blockSize) * Math.sqrt(blockSize)) / DIAGONAL_PROBES;
      }
    }
    const one = Float64Array.of(1);
    for (const { first } of active) {
      // The probes' own noise must not pass for a direction held fast.
      for (let row = first; row < first + blockSize; row++) this.bend(row, one, contact, Math.max(shares[row], 0.01));
    }
  }
}
