/**
 * Tests an answer with one factorisation, of just the rows that it rests on.
 *
 * Let x = point − Σ Aᵢᵀyᵢ with each yᵢ normal to its set at pᵢ. If a move Δ takes x to a feasible point that still has
 * ⟨yᵢ, Aᵢx⟩ = ⟨yᵢ, pᵢ⟩, the duality gap is ½‖Δ‖², which proves ‖x − x*‖ ≤ ‖Δ‖. The shortest such move is a
 * least-squares problem. Where the rows are nearly dependent it is long, however small the residual.
 */
import { strideOf } from '../../problem/model.js';
import { isPolyhedral } from '../../problem/sets.js';
import { dot, maxAbs, norm } from '../../base/vectors.js';
import type { Screening, Task } from '../examiner.js';
import type { Iterate } from '../../solver/report.js';
import type { Allowance } from './algebra/symbolic.js';
import { Probe, type Contact } from './contact.js';
import { layOut, NewtonSystem } from './newton.js';
import { ProgramBuilder } from './program.js';

/** Each round also holds the rows that the last move broke. */
const MOST_ROUNDS = 4;
const ROUNDING = 64 * Number.EPSILON;
/** A nudge of this relative size shows which entries a projection holds fast. */
const NUDGE = 1e-9;

/** The rows of one constraint that a move must keep: single entries, and one plane per listed block. */
interface Face {
  entries: Map<number, number>;
  planes: { first: number; normal: Float64Array; offset: number }[];
}

function addBlock(face: Face, { p, y }: Contact, first: number, size: number): void {
  if (size === 1) return void face.entries.set(first, p[first]);
  const normal = y.subarray(first, first + size);
  face.planes.push({ first, normal, offset: dot(normal, p.subarray(first, first + size)) });
}

function faceOf(probe: Probe, contact: Contact): Face {
  const { set } = probe;
  const { z, p, y } = contact;
  const face: Face = { entries: new Map(), planes: [] };
  if (set.kind === 'box') {
    for (let row = 0; row < set.size; row++) {
      const isFixed = set.lower[row * strideOf(set.lower)] === set.upper[row * strideOf(set.upper)];
      if (y[row] !== 0 || isFixed) face.entries.set(row, p[row]);
    }
    return face;
  }
  const reach = NUDGE * maxAbs(z);
  const nudged = probe.project(z.map((value, row) => value + reach * Math.sin(row + 1)));
  for (let first = 0; first < set.size; first += set.blockSize) {
    let needsPlane = false;
    for (let row = first; row < first + set.blockSize; row++) {
      if (y[row] === 0) continue;
      if (nudged[row] === p[row] && set.kind !== 'halfspace') face.entries.set(row, p[row]);
      else needsPlane = true;
    }
    if (needsPlane) addBlock(face, contact, first, set.blockSize);
  }
  return face;
}

/** The shortest move from x onto the faces; 'unsure' if their equations cannot be met to rounding. */
async function shortestMove(
  task: Task,
  x: Float64Array,
  faces: Face[],
  allowance: Allowance,
): Promise<Float64Array | 'unsure' | undefined> {
  const builder = new ProgramBuilder(task.model, x, allowance.entries);
  faces.forEach(({ entries, planes }, term) => {
    if (entries.size + planes.length > 0) builder.enter(term);
    for (const [row, value] of entries) builder.add(row).require(value, value);
    for (const { first, normal, offset } of planes) builder.addNormal(normal, first).require(offset, offset);
  });
  const program = builder.build();
  const layout = await layOut(program, allowance, task.pause);
  const system = layout && (await NewtonSystem.open(program, layout));
  if (!system) return undefined;
  try {
    await system.factorise(task.pause);
    task.onFactorisation();
    const move = new Float64Array(x.length);
    const enough = Number.EPSILON * (maxAbs(program.magnitude) + maxAbs(program.lower));
    const miss = system.solve(
      new Float64Array(x.length),
      program.lower,
      move,
      new Float64Array(program.lower.length),
      enough,
    );
    return miss <= 16 * enough ? move : 'unsure';
  } finally {
    system.ldl.close();
  }
}

export async function screen(
  task: Task,
  { x, duals }: Iterate,
  allowance: Allowance,
  allowed: number,
): Promise<Screening> {
  const { model, gammas } = task;
  const probes = model.constraints.map((constraint, i) => new Probe(constraint, gammas[i]));
  const contacts = probes.map((probe, i) => probe.contact(x, duals[i]));
  const pulled = new Float64Array(x.length);
  probes.forEach(({ operator }, i) => operator.addAdjoint(contacts[i].y, pulled));
  // With costs or free entries this proves nothing; a long move from x itself still refutes it.
  const isProof = model.penalties.length === 0 && !model.free;
  const implied = isProof ? model.point.map((value, j) => value - pulled[j]) : x;
  const faces = probes.map((probe, i) => faceOf(probe, contacts[i]));
  const offset = norm(implied.map((value, j) => value - x[j]));

  for (let round = 0; round < MOST_ROUNDS; round++) {
    const move = await shortestMove(task, implied, faces, allowance);
    if (!(move instanceof Float64Array)) return { verdict: move ?? (round === 0 ? 'too-costly' : 'unsure') };
    const length = norm(move);
    if (offset + length > allowed) return { verdict: 'refuted', error: offset + length };
    const moved = implied.map((value, j) => value + move[j]);
    const size = ROUNDING * norm(moved);
    let [gap, isFeasible] = [0, true];
    probes.forEach((probe, i) => {
      const [{ set }, face, after] = [probe, faces[i], probe.contact(moved)];
      const held = new Set(isPolyhedral(set) ? [] : face.planes.map(({ first }) => first));
      for (let first = 0; first < set.size; first += set.blockSize) {
        let [missed, pressed] = [0, 0];
        for (let row = first; row < first + set.blockSize; row++) {
          missed += after.y[row] ** 2 * probe.stepAt(row);
          pressed += contacts[i].y[row] ** 2 * probe.stepAt(row);
        }
        if (missed <= size ** 2) continue;
        // A curved set falls away from its plane, and that miss counts in the gap.
        if (held.has(first)) gap += (Math.sqrt(pressed) + length) * Math.sqrt(missed);
        else addBlock(face, after, first, set.blockSize);
        isFeasible &&= held.has(first);
      }
    });
    const error = offset + Math.sqrt(length ** 2 + 2 * gap);
    if (isFeasible) return isProof && error <= allowed ? { verdict: 'confirmed', error } : { verdict: 'plausible' };
  }
  return { verdict: 'unsure' };
}
