/** Mehrotra's predictor–corrector interior-point method, from a cold start. */
import { maxAbs, norm } from '../../base/vectors.js';
import type { Pause } from './algebra/graph.js';
import { Cones } from './cones.js';
import type { NewtonSystem } from './newton.js';
import type { Program } from './program.js';
import { Sides } from './sides.js';

export interface Solution {
  /** x − origin */
  displacement: Float64Array;
  multipliers: Float64Array;
  /** D in the Newton system, which is small on the rows that bind. */
  give: Float64Array;
  /** An estimate of ‖x − x*‖. */
  error: number;
}

export interface Aim {
  /** How many of the variables are x. */
  size: number;
  /** The error at which to stop, given x − origin. */
  errorAllowed(displacement: Float64Array): number;
  /** The error that will do, where rounding allows no better. */
  errorEndured(displacement: Float64Array): number;
  /** A last test of an iterate that is near enough. */
  passes(solution: Solution): Promise<boolean>;
  /** Whether double-double arithmetic is quick enough to turn to at the first sign of trouble. */
  doublingIsCheap: boolean;
  pause: Pause;
  beforeFactorisation(): Promise<void>;
}

/** The hardest problem seen to converge took about a third of this. */
const MOST_ITERATIONS = 250;
/** The method is blocked after this many iterations in which neither the gap nor the misses fall to this share. */
const [PATIENCE, PROGRESS] = [6, 0.75];
/**
 * The first multipliers, relative to x. Too large a start costs an iteration or two, and too small a one blocks the
 * method, so a blocked run starts again this much higher. With weights of 0 they may stay as large as they start, and
 * their rounding then blurs x, so there the first run takes the root of this.
 */
const BOLDNESS = 1e4;
const MOST_STARTS = 4;
/** Slacks that start smaller than the answer's block it too, so they start again at this many times the x that it reached, and at last at the farthest bound. */
const ROOM = 100;
/** The start fits equations this much more tightly than inequalities. */
const EQUATION_GIVE = 1e-4;
/** Slack and multiplier must be told apart this much more finely than x, as the sweeps' residual compares the two. */
const SEPARATION = 100;
/** A miss of a row is taken to move x by up to its size over this singular value. */
const LEAST_SINGULAR_VALUE = 1e-8;
/** An imbalance is taken to move an entry of weight 0 by up to its size over this, or more under costs that pull weakly. */
const LEAST_CURVATURE = 1e-10;
/** A gap below this share of δ² is as small as f64 makes it reliably; the Newton step then tells the error. */
const LEAST_GAP = 1e-13;
/** A run that is blocked within this error has met rounding, which a new start would meet again. */
const NEAR = 1e-5;
/** An iterate that will do is kept when this many more have not bettered it. */
const LAST_TRIES = 3;
const ROUNDING = 4 * Number.EPSILON;

/** A step shorter than this gets up to this many of Gondzio's correctors. */
const [SHORT_STEP, MOST_CORRECTORS] = [0.6, 3];
/** One that is this share of the predictor's is dropped, for a plain step halfway to the centre. */
const BLOCKED = 0.2;

interface Step {
  /** The longest multiple of it that stays inside. */
  reach: number;
  /** How far the linear solve missed. */
  miss: number;
}

/** Of the finite bounds that are not 0, from the nearest. */
const boundSizes = ({ lower, upper }: Program): Float64Array =>
  Float64Array.from([...lower, ...upper], Math.abs)
    .filter((size) => size > 0 && size < Infinity)
    .sort();

class InteriorPoint {
  readonly v: Float64Array;
  readonly y: Float64Array;
  /** The gradient of the Lagrangian. */
  private readonly imbalance: Float64Array;
  private readonly forVariables: Float64Array;
  private readonly dv: Float64Array;
  private readonly dy: Float64Array;
  /** G v, and the rounding in it. */
  private readonly values: Float64Array;
  private readonly roundings: Float64Array;
  /** Of the rows without sides: how far each is from what it must equal. */
  private readonly misses: Float64Array;
  private readonly forRows: Float64Array;
  private readonly sides: Sides;
  private readonly cones: Cones;
  private readonly isCone: Uint8Array;
  /** The norms of the misses and of the imbalance, beyond rounding. */
  infeasibility = 0;
  unbalanced = 0;
  /** The largest rounding of a row. */
  rounding = 0;
  gap = 0;

  constructor(
    private readonly program: Program,
    private readonly system: NewtonSystem,
  ) {
    const { rows, cols } = program.matrix;
    [this.v, this.imbalance, this.forVariables, this.dv] = [0, 1, 2, 3].map(() => new Float64Array(cols));
    [this.y, this.dy, this.values, this.roundings, this.misses, this.forRows] = [0, 1, 2, 3, 4, 5].map(
      () => new Float64Array(rows),
    );
    this.sides = new Sides(program);
    this.cones = new Cones(program.cones, rows);
    this.isCone = new Uint8Array(rows);
    for (let k = 0; k < program.cones.length; k += 2) this.isCone.fill(1, program.cones[k], program.cones[k + 1]);
  }

  get degree(): number {
    return this.sides.count + this.cones.count;
  }

  /** Starts from a least-squares fit to the rows, well inside every inequality, and at least `room` inside. */
  async start(boldness: number, room: number, pause: Pause): Promise<void> {
    const { system, sides, cones, values, forRows, isCone } = this;
    const { lower, upper, softness, slope, free } = this.program;
    if (this.degree === 0) return;
    for (let row = 0; row < forRows.length; row++) {
      forRows[row] = isCone[row] ? 0 : Math.min(Math.max(0, lower[row]), upper[row]);
      system.give[row] = lower[row] < upper[row] || isCone[row] ? 1 : softness[row] + EQUATION_GIVE;
    }
    await system.factorise(pause);
    system.solve(this.forVariables.fill(0), forRows, this.v, this.dy, Infinity);
    this.multiply();
    let worst = maxAbs(this.v);
    for (let row = 0; row < values.length; row++) {
      if (isCone[row]) cones.s[row] = values[row] - lower[row];
      else if (softness[row] === 0) worst = Math.max(worst, lower[row] - values[row], values[row] - upper[row]);
    }
    const margin =
      Math.max(worst, cones.violation(), room) ||
      (free.length > 0 && boundSizes(this.program)[0]) ||
      maxAbs(slope) ||
      1;
    const mu = boldness * margin * Math.max(margin, maxAbs(slope));
    sides.start(values, margin, mu);
    cones.start(margin, mu);
  }

  private multiply(): void {
    const { matrix, magnitude, curvature, slope } = this.program;
    const { offsets, indices, values: entries } = matrix;
    const { v, y, imbalance, values, roundings, forVariables: sizes } = this;
    for (let col = 0; col < v.length; col++)
      sizes[col] = Math.abs((imbalance[col] = curvature[col] * v[col] + slope[col]));
    for (let row = 0; row < y.length; row++) {
      let sum = 0;
      let size = magnitude[row];
      for (let k = offsets[row], end = offsets[row + 1]; k < end; k++) {
        const col = indices[k];
        sum += entries[k] * v[col];
        size += Math.abs(entries[k] * v[col]);
        imbalance[col] += entries[k] * y[row];
        sizes[col] += Math.abs(entries[k] * y[row]);
      }
      values[row] = sum;
      roundings[row] = ROUNDING * size;
    }
    let squares = 0;
    for (let col = 0; col < v.length; col++)
      squares += Math.max(Math.abs(imbalance[col]) - ROUNDING * sizes[col], 0) ** 2;
    // Where nothing holds an entry, a step would blow its rounding up.
    for (const col of this.program.free) if (Math.abs(imbalance[col]) <= ROUNDING * sizes[col]) imbalance[col] = 0;
    this.unbalanced = Math.sqrt(squares);
  }

  /** Brings the multipliers, D, the misses and the gap up to date. */
  measure(): void {
    const { sides, cones, y, values, roundings, misses, isCone } = this;
    const { lower, upper, softness } = this.program;
    const { give } = this.system;
    sides.describeRows(y, give);
    for (let row = 0; row < cones.y.length; row++) if (isCone[row]) y[row] = -cones.y[row];
    this.multiply();
    let squares = 0;
    let soft = 0;
    for (let row = 0; row < y.length; row++) {
      if (lower[row] < upper[row]) continue;
      give[row] = softness[row];
      const own = isCone[row] ? cones.s[row] : softness[row] * y[row];
      misses[row] = values[row] - lower[row] - own;
      const excess = Math.max(Math.abs(misses[row]) - roundings[row] - ROUNDING * Math.abs(own), 0);
      if (softness[row] > 0) soft += excess ** 2;
      else squares += excess ** 2;
    }
    for (let k = 0; k < sides.count; k++) {
      const row = sides.row[k];
      const miss = sides.s[k] - sides.sign[k] * (sides.bound[k] - values[row]);
      // A slack far larger than its miss can simply take the miss in.
      const isHarmless = Math.abs(miss) < 1e-3 * sides.s[k];
      if (isHarmless) sides.s[k] -= miss;
      sides.miss[k] = isHarmless ? 0 : miss;
      squares += Math.max(Math.abs(sides.miss[k]) - roundings[row], 0) ** 2;
    }
    sides.describeRows(y, give);
    this.infeasibility = Math.sqrt(squares);
    this.unbalanced += Math.sqrt(soft);
    this.rounding = maxAbs(roundings);
    this.gap = sides.gap(0) + cones.gap(0);
  }

  factorise(pause: Pause): Promise<void> {
    this.cones.rescale();
    return this.system.factorise(pause, this.cones);
  }

  /** Finds the Newton step to s·λ = μ. */
  direct(mu: number, trust: number, share: number, enough: number): Step {
    const { system, sides, cones, forRows, forVariables, imbalance, misses, dv, dy } = this;
    for (let col = 0; col < dv.length; col++) forVariables[col] = -share * imbalance[col];
    for (let row = 0; row < dy.length; row++) forRows[row] = -share * misses[row];
    sides.addTarget(forRows, system.give, mu, trust, share);
    cones.addTarget(forRows, mu, trust);
    return this.solve(share, enough);
  }

  /** Bends a short step towards the centre, for as long as that lengthens it. */
  recentre(found: Step, mu: number, share: number, enough: number): Step {
    const { sides, forRows, system } = this;
    let step = found;
    for (let turn = 0; turn < MOST_CORRECTORS && step.reach < SHORT_STEP && sides.count > 0; turn++) {
      const before = step.reach;
      sides.recentre(forRows, system.give, Math.min(1, 1.5 * before + 0.2), mu);
      step = this.solve(share, enough);
      if (step.reach >= before) continue;
      sides.addNudge(forRows, system.give, -1);
      return this.solve(share, enough);
    }
    return step;
  }

  private solve(share: number, enough: number): Step {
    const { system, sides, cones, forRows, misses, dv, dy, isCone } = this;
    const { offsets, indices, values } = this.program.matrix;
    const miss = system.solve(this.forVariables, forRows, dv, dy, enough);
    for (let row = 0; row < cones.y.length; row++) {
      if (!isCone[row]) continue;
      let moved = share * misses[row];
      for (let k = offsets[row]; k < offsets[row + 1]; k++) moved += values[k] * dv[indices[k]];
      cones.ds[row] = moved;
      cones.dy[row] = -dy[row];
    }
    return { reach: 1 / Math.max(sides.follow(forRows, system.give, dy, share), cones.obstruction()), miss };
  }

  /** How far the inequalities are from being plainly slack or plainly tight. */
  ambiguity(): number {
    const { s, lambda, kappa } = this.sides;
    let squares = 0;
    for (let k = 0; k < s.length; k++) if (kappa[k] === 0) squares += Math.min(s[k], lambda[k]) ** 2;
    return Math.sqrt(squares);
  }

  gapAfter(alpha: number): number {
    return this.sides.gap(alpha) + this.cones.gap(alpha);
  }

  stepLength(size: number): number {
    return norm(this.dv.subarray(0, size));
  }

  advance(alpha: number): void {
    const { v, y, dv, dy } = this;
    for (let col = 0; col < v.length; col++) v[col] += alpha * dv[col];
    for (let row = 0; row < y.length; row++) y[row] += alpha * dy[row];
    this.sides.advance(alpha);
    this.cones.advance(alpha);
  }
}

/** The most that a cost pulls on a variable at the origin. */
const strongestPull = ({ slope, softness, lower, magnitude }: Program): number =>
  softness.reduce(
    (most, soft, row) => (soft > 0 ? Math.max(most, (Math.abs(lower[row]) + magnitude[row]) / soft) : most),
    maxAbs(slope),
  );

/** Returns the best iterate met, whether or not it reached the aim. Where none was good, the multipliers are the last. */
export async function solveInterior(program: Program, system: NewtonSystem, aim: Aim): Promise<Solution> {
  const method = new InteriorPoint(program, system);
  const { ldl } = system;
  const x = method.v.subarray(0, aim.size);
  const best: Solution = {
    displacement: x.slice(),
    multipliers: method.y.slice(),
    give: system.give.slice(),
    error: Infinity,
  };
  const force = program.curvature.subarray(0, aim.size).includes(0) ? strongestPull(program) : undefined;
  let [bestMerit, bestAt, lastPull, strictness, leastStep] = [Infinity, 0, 0, 1, Infinity];
  const isEndurable = async (): Promise<boolean> =>
    best.error <= aim.errorEndured(best.displacement) && aim.passes(best);
  let [boldness, isAmongTies] = [force === undefined ? BOLDNESS : Math.sqrt(BOLDNESS), false];
  let factorised: boolean | undefined;
  let [starts, idle, lowestGap, lowestMiss] = [0, PATIENCE, Infinity, Infinity];
  for (let iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
    if (idle >= PATIENCE) {
      const isRounding = best.error < NEAR * norm(best.displacement) || (method.degree === 0 && starts > 0);
      if (isRounding || (await isEndurable()) || ++starts > MOST_STARTS) break;
      // A run that came near was blocked by the rounding of its own multipliers, so the next starts lower.
      const cameNear = isAmongTies && best.error < norm(best.displacement);
      if (starts > 1) boldness *= cameNear ? 1 / BOLDNESS : BOLDNESS;
      const room = Math.max(ROOM * maxAbs(method.v) || 0, (starts === MOST_STARTS && boundSizes(program).at(-1)) || 0);
      await method.start(boldness, cameNear ? 0 : room, aim.pause);
      [idle, lowestGap, lowestMiss, leastStep] = [0, Infinity, Infinity, Infinity];
    }
    method.measure();
    const { gap, infeasibility, unbalanced, degree } = method;
    const [distance, allowed] = [norm(x), strictness * aim.errorAllowed(x)];
    const provable = Math.sqrt(2 * Math.max(gap - LEAST_GAP * distance ** 2, 0));
    const leastCurvature = force === undefined ? 1 : LEAST_CURVATURE * (Math.min(force / distance, 1) || 1);
    const bound = Math.max(provable, infeasibility / LEAST_SINGULAR_VALUE, unbalanced / leastCurvature);
    // The linear solves must be well inside both the misses and what a miss adds to the gap.
    const slack = Math.max(infeasibility / Math.sqrt(method.y.length), gap / (degree * maxAbs(method.y)) || 0);
    const enough = Math.max(method.rounding, slack / 100);
    // Without inequalities the matrix never changes.
    if (degree > 0 || factorised !== ldl.doubled) {
      await aim.beforeFactorisation();
      await method.factorise(aim.pause);
      factorised = ldl.doubled;
    }
    // Far from the end, the predictor only steers, and needs no refinement.
    let step = method.direct(0, 0, 1, bound <= 100 * allowed || degree === 0 ? enough : Infinity);
    // Among many answers a step may wander from one to another, so at the end an earlier, shorter one still counts.
    isAmongTies = force !== undefined && degree > 0 && gap <= NEAR ** 2 * distance * Math.max(distance, force);
    leastStep = Math.min(isAmongTies ? leastStep : Infinity, method.stepLength(aim.size));
    const error = Math.max(bound, 2 * leastStep);
    const merit = Math.max(error, SEPARATION * method.ambiguity());
    if (merit < bestMerit) {
      [bestMerit, bestAt, best.error] = [merit, iteration, error];
      best.displacement.set(x);
      best.multipliers.set(method.y);
      best.give.set(system.give);
    }
    if (Number.isNaN(merit) || (merit <= allowed && (await aim.passes(best)))) break;
    if (degree > 0 && iteration === bestAt + LAST_TRIES && (await isEndurable())) break;
    if (merit <= allowed) strictness /= SEPARATION;

    let alpha = 1;
    if (degree > 0) {
      const predicted = Math.min(step.reach, 1);
      const centring = Math.min((method.gapAfter(predicted) / gap) ** 3, 1) || 0;
      // The misses fall no faster than the gap, which keeps multipliers bounded where the sets have no interior.
      const [mu, share] = [(centring * gap) / degree, 1 - centring];
      step = method.direct(mu, predicted < 0.1 ? predicted : 1, share, enough);
      step = method.recentre(step, mu, share, enough);
      // Near a cone's boundary Mehrotra's correction can block a step that the predictor had room for.
      if (program.cones.length > 0 && step.reach < BLOCKED * predicted)
        step = method.direct((0.5 * gap) / degree, 0, 0.5, enough);
      // A short step has lost the centre, and going right up to the boundary would lose it further.
      const margin =
        step.reach < SHORT_STEP
          ? 0.1
          : program.cones.length > 0
            ? 0.01
            : Math.min(Math.max(100 * centring, 1e-4), 0.01);
      alpha = Math.min(1, (1 - margin) * step.reach);
    }
    const miss = infeasibility + unbalanced;
    const isGapFalling = gap < PROGRESS * lowestGap && gap > (Number.EPSILON * distance) ** 2;
    // Slow progress is no blockage while the gap falls and the multipliers do not grow.
    const pull = maxAbs(method.y);
    const isCrawling =
      idle === PATIENCE - 1 && gap < 0.99 * lowestGap && pull <= lastPull && best.error > NEAR * distance;
    if (isGapFalling || isCrawling || miss < PROGRESS * lowestMiss) {
      [idle, lowestGap, lowestMiss, lastPull] = [0, Math.min(lowestGap, gap), Math.min(lowestMiss, miss), pull];
    } else {
      idle++;
    }
    const isSpoilt = !(step.miss <= 10 * enough);
    if (isSpoilt && !ldl.doubled && (aim.doublingIsCheap || idle > 2)) [ldl.doubled, idle] = [true, 0];
    else method.advance(alpha);
  }
  if (!(best.error < norm(best.displacement))) best.multipliers = method.y;
  return best;
}
