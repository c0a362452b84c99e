/** For each kind of term: how far a dual y is from being its slope at z. These are closed forms, and take no step. */
import { dot, norm } from '../../base/vectors.js';
import { createCost } from '../../cpu/costs/index.js';
import { createSet } from '../../cpu/sets/index.js';
import { plainWorkspace } from '../../cpu/workspace.js';
import type { ConvexSet, Cost, PosedConstraint, PosedTerm, Repeated } from '../../problem/model.js';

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
  datumAt(row: number): number;
}

export const at = (values: Repeated, index: number): number => values[values.length > 1 ? index : 0];
const clamp = (value: number, low: number, high: number): number => Math.min(Math.max(value, low), high);

/** About r = z − centre, the slope is curvature · r, kept within [−down, up]. */
export function profileOf(cost: Cost, row: number): Record<'up' | 'down' | 'above' | 'below', number> {
  const [weight, other] = [at(cost.weight, row), 'parameter' in cost ? at(cost.parameter, row) : at(cost.weight, row)];
  const kinked = (up: number, down: number): ReturnType<typeof profileOf> => ({ up, down, above: Infinity, below: Infinity });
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
  const countsAt = (row: number): number => (cost.kind === 'poisson' ? at(cost.parameter, row) : 0);
  for (let row = 0; row < z.length; row++) {
    const [{ up, down, above, below }, r] = [profileOf(cost, row), z[row] - at(cost.center, row)];
    y[row] = clamp(given[row], -down, up);
    let slope = r === 0 ? y[row] : clamp(r * (r > 0 ? above : below), -down, up);
    let place = y[row] / (y[row] > 0 ? above : below) || 0;
    if (up * countsAt(row) > 0)
      [slope, place] = [r > 0 ? up * (1 - countsAt(row) / r) : -Infinity, (up * countsAt(row)) / (up - y[row])];
    if (slope !== y[row]) [shift[row], gaps[row]] = [r - place, Math.abs((slope - y[row]) * (r - place)) || 0];
  }
  return { y, shift, gaps, slackness: 0, datumAt: (row) => Math.abs(at(cost.center, row)) + countsAt(row) };
}

/** A norm's slopes are the vectors that its proximal map takes to 0. */
function ofNorms(cost: Cost, z: Float64Array, given: Float64Array): Mismatch {
  const { blockSize, weight, center } = cost;
  const [centred, beyond] = [createCost({ ...cost, center: Float64Array.of(0) }, plainWorkspace), z.slice()];
  if (cost.kind === 'nuclear') centred.project(given, beyond, { steps: Float64Array.of(1), costScale: 1 });
  const y = cost.kind === 'nuclear' ? given.map((value, row) => value - beyond[row]) : given.slice();
  const shift = z.map((value, row) => value - at(center, row));
  const gaps = new Float64Array(z.length / blockSize).map((_, block) => {
    let [pull, length, along] = [0, 0, 0];
    const [first, end] = [block * blockSize, (block + 1) * blockSize];
    for (let row = first; row < end; row++) {
      pull += y[row] * y[row];
      length += shift[row] * shift[row];
      along += y[row] * shift[row];
    }
    if (cost.kind === 'nuclear') return Math.abs(centred.value(shift) - along);
    const kept = Math.min(at(weight, block) / Math.sqrt(pull), 1) || 0;
    for (let row = first; row < end; row++) y[row] *= kept;
    return Math.abs(at(weight, block) * Math.sqrt(length) - kept * along);
  });
  return { y, shift, gaps, slackness: 0, datumAt: (row) => Math.abs(at(center, row)) };
}

/** 0 for a cone whose apex is the origin, and for a set of which nothing is known. */
function datumOf(set: ConvexSet, row: number): number {
  if (set.kind === 'norm') return set.radius + Math.abs(at(set.center, row));
  if ('radius' in set) return set.radius;
  if (set.kind === 'simplex') return set.total;
  return Math.abs(set.kind === 'halfspace' ? set.offset : set.kind === 'psd' ? set.floor : 0);
}

function ofSet({ set, soft }: PosedConstraint, z: Float64Array, given: Float64Array): Mismatch {
  const [projector, y, p] = [createSet(set, plainWorkspace), given.slice(), z.slice()];
  projector.project(z, p);
  const reach = projector.support(y);
  const held = soft ? p : z;
  let slackness = Math.abs(reach - dot(y, held));
  if (set.kind === 'box')
    slackness = y.reduce((sum, v, row) => sum + (v && Math.abs(v * (at(v > 0 ? set.upper : set.lower, row) - held[row]))), 0);
  const shift = z.map((value, row) => value - p[row] - (soft ? y[row] / soft : 0));
  const gaps = new Float64Array(z.length / set.blockSize);
  if (soft) shift.forEach((value, row) => (gaps[Math.floor(row / set.blockSize)] += soft * value * value));
  return { y, shift, gaps, slackness, datumAt: (row) => (set.kind === 'box' ? Math.abs(z[row] !== p[row] ? p[row] : y[row] && at(y[row] > 0 ? set.upper : set.lower, row)) : datumOf(set, row)) };
}

export function mismatchOf(term: PosedTerm, z: Float64Array, y: Float64Array): Mismatch {
  if ('set' in term) return ofSet(term, z, y);
  return (term.cost.kind === 'group' || term.cost.kind === 'nuclear' ? ofNorms : ofEntries)(term.cost, z, y);
}

/** The rows of one cost are in one unit, so each has at least the usual force for its weight. */
export function forcesOf(term: PosedTerm, y: Float64Array): Float64Array {
  const cost = 'cost' in term ? term.cost : undefined;
  if (cost ? cost.kind === 'linear' : !(term as PosedConstraint).soft) return y;
  const units = y.map((_, row) => {
    if (!cost) return 1;
    const { up, down, above, below } = profileOf(cost, Math.floor(row / cost.blockSize));
    return above < Infinity ? Math.sqrt(Math.max(above, below)) : down < Infinity ? Math.max(up, down) : up;
  });
  const usual = norm(y.map((value, row) => value / units[row] || 0)) / Math.sqrt(y.length);
  return y.map((value, row) => Math.abs(value) + usual * units[row]);
}
