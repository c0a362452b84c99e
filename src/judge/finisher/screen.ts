/**
 * Tests an answer with one factorisation, of just the rows that it rests on.
 *
 * Let x = point − Σ Aᵢᵀyᵢ with each yᵢ normal to its set at pᵢ. If a move Δ takes x to a feasible point, the duality gap
 * is ½‖Δ‖² + Σ ⟨yᵢ, pᵢ − Aᵢ(x + Δ)⟩, and ‖x − x*‖² is at most twice that. The shortest move that makes the sum 0 is a
 * least-squares problem. Where the rows are nearly dependent it is long, however small the residual.
 */
import { hasCosts, strideOf } from '../../problem/model.js';
import { everything, isPolyhedral } from '../../problem/sets.js';
import { dot, maxAbs, norm } from '../../base/vectors.js';
import type { Iterate } from '../../solver/report.js';
import { allowanceFor } from '../effort/prices.js';
import { shortestSolutions } from './algebra/gram.js';
import type { Allowance } from './algebra/symbolic.js';
import type { FinisherTask, Screening } from './task.js';
import { Probe, type Contact } from './contact.js';
import { ProgramBuilder, unlessTooLarge } from './program.js';

/** Each round also holds the rows that the last move broke. */
const MOST_ROUNDS = 4;
const ROUNDING = 64 * Number.EPSILON;
/** A nudge of this relative size shows which entries a projection holds fast. */
const NUDGE = 1e-9;
/** A curved set falls away from its plane, so the move goes on inwards by these multiples of the miss, until it is inside. */
const INWARD = [2, 8, 64];
/** Up to this many multiply-adds, a plain dense factor is done before the sparse one is set up. */
const SMALL_FACTOR = 4e6;
/** The inward move only sets a direction, and what it gives is tested. */
const INWARD_MISS = 1e-12;

/** The rows of one constraint that a move must keep: single entries, and planes within blocks. */
interface Face {
  entries: Map<number, number>;
  planes: { first: number; normal: Float64Array; offset: number }[];
}

interface Moves {
  /** The shortest, onto the faces. */
  onto: Float64Array;
  /** A unit further into each curved set, that keeps the other faces. */
  inward: Float64Array;
}

/** Adds what holds the contact's blocks that `counts` picks. Returns whether any of it is new. */
function extend(face: Face, probe: Probe, { z, p, y }: Contact, counts: (first: number) => boolean): boolean {
  const { set } = probe;
  const reach = NUDGE * maxAbs(z);
  const nudged = set.kind === 'box' ? p : probe.project(z.map((value, row) => value + reach * Math.sin(row + 1)));
  const before = face.entries.size + face.planes.length;
  const curved = new Set(isPolyhedral(set) ? [] : face.planes.map(({ first }) => first));
  for (let first = 0; first < set.size; first += set.blockSize) {
    let needsPlane = false;
    for (let row = first; row < first + set.blockSize && counts(first); row++) {
      if (y[row] === 0) continue;
      if (nudged[row] !== p[row] || set.kind === 'halfspace') needsPlane = true;
      else if (!face.entries.has(row)) face.entries.set(row, p[row]);
    }
    const normal = y.subarray(first, first + set.blockSize);
    if (needsPlane && !curved.has(first))
      face.planes.push({ first, normal, offset: dot(normal, p.subarray(first, first + set.blockSize)) });
  }
  return face.entries.size + face.planes.length > before;
}

function faceOf(probe: Probe, contact: Contact): Face {
  const [{ set }, face]: [Probe, Face] = [probe, { entries: new Map(), planes: [] }];
  for (let row = 0; set.kind === 'box' && row < set.size; row++) {
    if (set.lower[row * strideOf(set.lower)] === set.upper[row * strideOf(set.upper)])
      face.entries.set(row, contact.p[row]);
  }
  extend(face, probe, contact, () => true);
  return face;
}

/** 'unsure' if the faces' equations cannot be met to rounding. */
async function movesFrom(
  task: FinisherTask,
  x: Float64Array,
  faces: Face[],
  allowance: Allowance,
): Promise<Moves | 'unsure' | undefined> {
  const builder = new ProgramBuilder(task.model, x, allowance.entries);
  const curvedRows = new Set<number>();
  faces.forEach(({ entries, planes }, term) => {
    if (entries.size + planes.length > 0) builder.enter(term);
    for (const [row, value] of entries) builder.add(row).require(value, value);
    for (const { first, normal, offset } of planes) {
      const row = builder.rows;
      builder.addNormal(normal, first).require(offset, offset);
      if (builder.rows > row && !isPolyhedral(task.model.constraints[term].set)) curvedRows.add(row);
    }
  });
  const program = builder.build();
  const enough = Number.EPSILON * (maxAbs(program.magnitude) + maxAbs(program.lower));
  const depths = program.lower.map((_, row) => -Number(curvedRows.has(row)));
  const wanted = [
    { b: program.lower, enough },
    { b: depths, enough: INWARD_MISS },
  ];
  const quick =
    !task.model.free && (await shortestSolutions(program.matrix, wanted, Math.min(2 * allowance.work, SMALL_FACTOR)));
  if (quick) {
    task.onFactorisation();
    return { onto: quick[0], inward: quick[1] };
  }
  const { layOut, NewtonSystem } = await import('./newton.js');
  const layout = await layOut(program, allowance, task.pause);
  const system = layout && (await NewtonSystem.open(program, layout));
  if (!system) return undefined;
  try {
    await system.factorise(task.pause);
    task.onFactorisation();
    const [onto, inward, none] = [0, 1, 2].map(() => new Float64Array(x.length));
    const multipliers = new Float64Array(depths.length);
    if (!(system.solve(none, program.lower, onto, multipliers, enough) <= 16 * enough)) return 'unsure';
    if (curvedRows.size > 0) system.solve(none, depths, inward, multipliers, 0);
    return { onto, inward };
  } finally {
    system.ldl.close();
  }
}

/** How far each block lies outside its set, in the units of x; 0 within rounding. */
function missesOf(probe: Probe, { y }: Contact, rounding: number): Float64Array {
  const { size, blockSize } = probe.set;
  const squares = new Float64Array(size / blockSize);
  for (let row = 0; row < size; row++) squares[Math.floor(row / blockSize)] += y[row] ** 2 * probe.stepAt(row);
  return squares.map((square) => (square > rounding ** 2 ? Math.sqrt(square) : 0));
}

async function screenFaces(
  task: FinisherTask,
  { x, duals }: Iterate,
  allowance: Allowance,
  allowed: number,
): Promise<Screening> {
  const { model, gammas } = task;
  // A soft set binds nothing.
  const probes = model.constraints.map(
    (term, i) => new Probe(term.soft ? { ...term, set: everything(term.set.size) } : term, gammas[i]),
  );
  const contacts = probes.map((probe, i) => probe.contact(x, duals[i]));
  const pulled = new Float64Array(x.length);
  probes.forEach(({ operator }, i) => operator.addAdjoint(contacts[i].y, pulled));
  // With costs or free entries this proves nothing; a long move from x itself still refutes it.
  const isProof = !hasCosts(model) && !model.free;
  const implied = isProof ? model.point.map((value, j) => value - pulled[j]) : x;
  const faces = probes.map((probe, i) => faceOf(probe, contacts[i]));
  const offset = norm(implied.map((value, j) => value - x[j]));
  const rounding = ROUNDING * norm(implied);

  for (let round = 0; round < MOST_ROUNDS; round++) {
    const moves = await movesFrom(task, implied, faces, allowance);
    if (typeof moves !== 'object') return { verdict: moves ?? (round === 0 ? 'too-costly' : 'unsure') };
    const { onto, inward } = moves;
    if (offset + norm(onto) > allowed) return { verdict: 'refuted', error: offset + norm(onto) };
    let [worst, hasGrown] = [0, false];
    for (const multiple of [0, ...INWARD]) {
      const depth = multiple * worst;
      const move = onto.map((value, j) => value + depth * inward[j]);
      const after = probes.map((probe) => probe.contact(move.map((value, j) => value + implied[j])));
      const misses = probes.map((probe, i) => missesOf(probe, after[i], rounding));
      if (misses.every((each) => maxAbs(each) === 0)) {
        const error = offset + Math.sqrt(dot(move, move) + 2 * depth * Math.abs(dot(pulled, inward)));
        return isProof && error <= allowed ? { verdict: 'confirmed', error } : { verdict: 'plausible' };
      }
      hasGrown = probes
        .map((probe, i) => extend(faces[i], probe, after[i], (first) => misses[i][first / probe.set.blockSize] > 0))
        .includes(true);
      if (hasGrown) break;
      worst ||= maxAbs(misses.map(maxAbs));
    }
    if (!hasGrown) return { verdict: 'plausible' };
  }
  return { verdict: 'unsure' };
}

/** `budget` is a price, and `allowed` is the error that the answer may have. */
export async function screen(
  task: FinisherTask,
  iterate: Iterate,
  budget: number,
  allowed: number,
): Promise<Screening> {
  return (await unlessTooLarge(screenFaces(task, iterate, allowanceFor(budget), allowed))) ?? { verdict: 'too-costly' };
}
