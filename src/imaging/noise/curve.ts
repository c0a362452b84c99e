/**
 * How the noise's variance follows the brightness: level, along a line as with photons, along a parabola as with speckle,
 * or over a hump as after a camera's gamma.
 */
import type { Brightness } from '../../index.js';
import { extremes } from '../layout.js';
import { mean, quantile } from '../statistics.js';
import { interpolate, MOST_KNOTS } from './model.js';
import { believed, readLevel, type Level, type Reading } from './level.js';
import type { Rings } from './rings.js';

/** Brightness is cut at this many even steps and this many quantiles, into bins of at least this many blocks. */
const BINS = { even: 12, quantiles: 8, blocks: 40 };
/** Knots crowd towards the dark end by this power, since a parabola bends most for its height there. */
const KNOT_SPACING = 1.5;
/** A transform's own rounding, as a share of the squared values, is no noise. */
const ROUNDING = (64 * Number.EPSILON) ** 2;

export interface Curve {
  at: number[];
  /** Their mean over the picture is 1. */
  variances: number[];
}

function binsOf({ means }: Rings): number[][] {
  const { low, high } = extremes(means);
  const cuts = [
    ...Array.from({ length: BINS.even - 1 }, (_, k) => low + ((k + 1) * (high - low)) / BINS.even),
    ...Array.from({ length: BINS.quantiles - 1 }, (_, k) => quantile(means, (k + 1) / BINS.quantiles)),
  ].sort((a, b) => a - b);
  const parts: number[][] = [[], ...cuts.map(() => [])];
  means.forEach((value, block) => {
    let part = 0;
    while (value >= cuts[part]) part++;
    parts[part].push(block);
  });
  const bins: number[][] = [[]];
  let left = means.length;
  for (const part of parts) {
    if (Math.min(bins.at(-1)!.length, left) >= BINS.blocks) bins.push([]);
    bins.at(-1)!.push(...part);
    left -= part.length;
  }
  return bins;
}

/** The noise at each brightness that the picture has. */
export const levelsByBrightness = (rings: Rings, reading: Reading): Level[] =>
  binsOf(rings).map((blocks) => readLevel(rings, blocks, reading));

type Polynomial = (brightness: number) => number;

/** Weighted least squares by Forsythe's orthogonal polynomials. The slope and the bend count as far as they are believed. */
function fitTo(levels: Level[]): Polynomial {
  const inner = (f: Polynomial, of: (level: Level) => number): number =>
    levels.reduce((sum, level) => sum + (f(level.brightness) * of(level)) / level.doubt ** 2, 0);
  const [basis, weights] = [[] as Polynomial[], [] as number[]];
  for (let degree = 0; degree < Math.min(3, levels.length); degree++) {
    const raised: Polynomial = degree === 0 ? () => 1 : (x) => x * basis[degree - 1](x);
    const shares = basis.map(
      (f) => inner(f, (each) => raised(each.brightness)) / inner(f, (each) => f(each.brightness)),
    );
    const next: Polynomial = (x) => shares.reduce((value, share, k) => value - share * basis[k](x), raised(x));
    const size = inner(next, (each) => next(each.brightness));
    const weight = inner(next, (each) => each.variance) / size;
    basis.push(next);
    weights.push(degree === 0 ? weight : believed(weight, 1 / Math.sqrt(size)));
  }
  return (x) => weights.reduce((sum, weight, k) => sum + (weight && weight * basis[k](x)), 0);
}

const variancesAt = ({ means }: Rings, { at, variances }: Curve): number[] =>
  Array.from(means, (value) => interpolate(at, variances, value));

/** Undefined where the flattest blocks of some brightness are blank, and so show that there is no noise. */
export function curveOf(rings: Rings, reading: Reading): Curve | undefined {
  const levels = levelsByBrightness(rings, reading);
  const [{ low, high }, least] = [extremes(rings.means), Math.min(...levels.map(({ variance }) => variance))];
  if (!(least > ROUNDING * Math.max(-low, high) ** 2)) return undefined;
  const fit = fitTo(levels);
  const [seen, mosts] = [
    levels.map(({ brightness }) => brightness),
    levels.map(({ variance, doubt }) => variance + 2 * doubt),
  ];
  const ceilings = mosts.map((most, k) => Math.min(most, reading.mostFall * Math.min(...mosts.slice(k))));
  const at = Array.from({ length: MOST_KNOTS }, (_, k) => low + (high - low) * (k / (MOST_KNOTS - 1)) ** KNOT_SPACING);
  const variances = at.map((knot) => {
    // Past the brightest reading a line holds, as photons do not tire, but a hump is known only where it was seen.
    const within = Math.min(Math.max(knot, seen[0]), seen.at(-1)!);
    const growth = knot > within ? Math.max(fit(knot) / fit(within) || 1, 1) : 1;
    return Math.max(growth * Math.min(fit(Math.min(knot, within)), interpolate(seen, ceilings, knot)), least / 2);
  });
  if (variances.every((variance) => variance === variances[0])) return { at: [0], variances: [1] };
  const usual = mean(variancesAt(rings, { at, variances }));
  return { at, variances: variances.map((variance) => variance / usual) };
}

/** With each block's energies divided by the curve. */
export function evened(rings: Rings, curve: Curve): Rings {
  const [variances, energies] = [variancesAt(rings, curve), rings.energies.slice()];
  for (let block = 0, at = 0, width = energies.length / variances.length; block < variances.length; block++)
    for (let k = 0; k < width; k++) energies[at++] /= variances[block];
  return { ...rings, energies };
}

/** The factors of a noise that has these shares of its variance along these curves, and the rest at every brightness. */
export function brightnessOf(parts: [Curve | undefined, number][]): Brightness {
  const curves = parts.flatMap(([curve, share]) => (curve && share > 0 ? [{ ...curve, share }] : []));
  const at = curves.find((curve) => curve.at.length > 1)?.at ?? [0];
  const varianceAt = (knot: number): number =>
    curves.reduce((sum, curve) => sum + curve.share * (interpolate(curve.at, curve.variances, knot) - 1), 1);
  return { at, factors: at.map((knot) => Math.sqrt(varianceAt(knot))) };
}
