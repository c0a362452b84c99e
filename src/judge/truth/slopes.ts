/** For each kind of term: how far a dual y is from being its slope at z. These are closed forms, and take no step. */
import { clamp, dot } from '../../base/vectors.js';
import { createCost } from '../../cpu/costs/index.js';
import { createSet } from '../../cpu/sets/index.js';
import { plainWorkspace } from '../../cpu/workspace.js';
import type { ConvexSet, Cost, PosedConstraint, PosedTerm, Repeated } from '../../problem/model.js';
import { ZERO } from './term-sizes.js';

export interface Mismatch {
  /** The nearest y that is the term's slope somewhere. */
  y: Float64Array;
  /** From that place to z. For a hard set, from the set to z. */
  shift: Float64Array;
  /** What the shift costs in each block, beyond what y predicts: a share of the duality gap. */
  gaps: Float64Array;
  /** A set's share of the gap, for pushing where it does not bind. */
  slackness: number;
  /** The size of the term's own datum in each row: its bound or its centre. */
  data: Repeated;
}

export const at = (values: Repeated, index: number): number => values[values.length > 1 ? index : 0];

/** With r = z − centre, a cost's slope is r times its curvature `above` or `below` the centre, kept within [−down, up]. */
type Profile = Record<'up' | 'down' | 'above' | 'below', number>;

const kinked = (up: number, down: number): Profile => ({ up, down, above: Infinity, below: Infinity });

/** Poisson's also has a logarithm, which only `ofEntries` needs. */
export function profileOf(cost: Cost, row: number): Profile {
  const weight = at(cost.weight, row);
  const other = 'parameter' in cost ? at(cost.parameter, row) : weight;
  switch (cost.kind) {
    case 'squares':
    case 'expectile':
      return { up: weight && Infinity, down: other && Infinity, above: weight, below: other };
    case 'huber':
      return { up: weight * other, down: weight * other, above: weight, below: weight };
    case 'linear':
      return kinked(other, -other);
    case 'poisson':
      return kinked(weight, weight && Infinity);
    default:
      return kinked(weight, other);
  }
}

function ofEntries(cost: Cost, z: Float64Array, given: Float64Array): Mismatch {
  const [y, shift, gaps] = [0, 1, 2].map(() => new Float64Array(z.length));
  const counts = cost.kind === 'poisson' ? cost.parameter : ZERO;
  for (let row = 0; row < z.length; row++) {
    const { up, down, above, below } = profileOf(cost, row);
    const r = z[row] - at(cost.center, row);
    const repulsion = at(counts, row) && up * at(counts, row);
    y[row] = clamp(given[row], -down, up);
    let slope = r === 0 ? y[row] : clamp(r * (r > 0 ? above : below), -down, up);
    let place = y[row] / (y[row] > 0 ? above : below) || 0;
    if (repulsion > 0) {
      slope = r > 0 ? up - repulsion / r : -Infinity;
      place = repulsion / (up - y[row]);
    }
    if (slope === y[row]) continue;
    shift[row] = r - place;
    gaps[row] = shift[row] && Math.abs((slope - y[row]) * shift[row]);
  }
  const data = (counts.length > 1 ? counts : cost.center).map(
    (_, row) => Math.abs(at(cost.center, row)) + at(counts, row),
  );
  return { y, shift, gaps, slackness: 0, data };
}

/** A norm's slopes are the vectors no longer than its weight. */
function ofGroups({ blockSize, weight, center }: Cost, z: Float64Array, given: Float64Array): Mismatch {
  const [y, shift, gaps] = [given.slice(), new Float64Array(z.length), new Float64Array(z.length / blockSize)];
  for (let block = 0, first = 0; first < z.length; block++, first += blockSize) {
    let pull = 0;
    let length = 0;
    let along = 0;
    for (let row = first; row < first + blockSize; row++) {
      shift[row] = z[row] - at(center, row);
      pull += y[row] ** 2;
      length += shift[row] ** 2;
      along += y[row] * shift[row];
    }
    const kept = Math.min(at(weight, block) / Math.sqrt(pull), 1) || 0;
    for (let row = first; row < first + blockSize; row++) y[row] *= kept;
    gaps[block] = Math.abs(at(weight, block) * Math.sqrt(length) - kept * along);
  }
  return { y, shift, gaps, slackness: 0, data: center.map(Math.abs) };
}

/** The same in singular values, where the proximal map leaves what a dual has too much. */
function ofNuclear(cost: Cost, z: Float64Array, given: Float64Array): Mismatch {
  const [nuclear, beyond] = [createCost(cost, plainWorkspace), new Float64Array(z.length)];
  nuclear.project(given, beyond, { steps: Float64Array.of(1), costScale: 1 });
  const y = given.map((value, row) => value - beyond[row]);
  return { y, shift: z, gaps: Float64Array.of(Math.abs(nuclear.value(z) - dot(y, z))), slackness: 0, data: ZERO };
}

/** 0 for a cone whose apex is the origin, and for a set of which nothing is known. */
function dataOf(set: ConvexSet): Repeated {
  if (set.kind === 'norm') return set.center.map((value) => set.radius + Math.abs(value));
  if ('radius' in set) return Float64Array.of(set.radius);
  if (set.kind === 'simplex') return Float64Array.of(set.total);
  return Float64Array.of(Math.abs(set.kind === 'halfspace' ? set.offset : set.kind === 'psd' ? set.floor : 0));
}

function ofSet({ set, soft }: PosedConstraint, z: Float64Array, given: Float64Array): Mismatch {
  const [projector, y, p] = [createSet(set, plainWorkspace), given.slice(), new Float64Array(z.length)];
  projector.project(z, p);
  const [reach, held] = [projector.support(y), soft ? p : z];
  const [shift, gaps] = [new Float64Array(z.length), new Float64Array(z.length / set.blockSize)];
  for (let row = 0; row < z.length; row++) {
    shift[row] = z[row] - p[row] - (soft ? y[row] / soft : 0);
    if (soft) gaps[Math.floor(row / set.blockSize)] += soft * shift[row] ** 2;
  }
  if (set.kind !== 'box') return { y, shift, gaps, slackness: Math.abs(reach - dot(y, held)), data: dataOf(set) };

  // A box's rows are apart, and only a bound that is broken, pushes or is an equation's counts as a datum.
  const data = new Float64Array(z.length);
  let slackness = 0;
  for (let row = 0; row < z.length; row++) {
    const lower = at(set.lower, row);
    const bound = y[row] < 0 || lower === at(set.upper, row) ? lower : y[row] && at(set.upper, row);
    slackness += Math.abs(y[row] * (bound - held[row]));
    data[row] = Math.abs(z[row] === p[row] ? bound : p[row]);
  }
  return { y, shift, gaps, slackness, data };
}

export function mismatchOf(term: PosedTerm, z: Float64Array, y: Float64Array): Mismatch {
  if ('set' in term) return ofSet(term, z, y);
  const { kind } = term.cost;
  return (kind === 'group' ? ofGroups : kind === 'nuclear' ? ofNuclear : ofEntries)(term.cost, z, y);
}

/** The rows of one cost are in one unit, so each has at least the usual force for its weight. */
export function forcesOf(term: PosedTerm, y: Float64Array): Float64Array {
  const cost = 'cost' in term ? term.cost : undefined;
  if (cost ? cost.kind === 'linear' : !(term as PosedConstraint).soft) return y;
  const unitAt = (block: number): number => {
    if (!cost) return 1;
    const { up, down, above, below } = profileOf(cost, block);
    return above < Infinity ? Math.sqrt(Math.max(above, below)) : down < Infinity ? Math.max(up, down) : up;
  };
  const [forces, blockSize] = [new Float64Array(y.length), cost?.blockSize ?? y.length];
  let squares = 0;
  for (let row = 0; row < y.length; row++) {
    forces[row] = row % blockSize === 0 ? unitAt(row / blockSize) : forces[row - 1];
    squares += (y[row] / forces[row] || 0) ** 2;
  }
  const usual = Math.sqrt(squares / y.length);
  for (let row = 0; row < y.length; row++) forces[row] = Math.abs(y[row]) + usual * forces[row];
  return forces;
}
