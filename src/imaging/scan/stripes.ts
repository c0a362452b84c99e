/**
 * Finds what each detector adds to all its readings, which would become a ring. The object's fine detail moves from view
 * to view and these offsets do not, so they show in each detector's typical second difference along the detectors.
 */
import type { Picture } from '../arrays.js';
import { median } from '../statistics.js';

/** Fewer views cannot tell what stays from what moves, and more than the second number add nothing. */
const VIEWS = { fewest: 20, most: 256 };
/** In standard errors: the median second difference that shows uneven detectors (0.67 by chance), and one that shows a single stripe. */
const SIGNIFICANT = { all: 1.5, single: 6 };
/** A single stripe gives its neighbours minus half its second difference, to within this share. */
const SHAPE = 0.2;
/** Smooth curvature is the object's. It is measured over this many detectors to each side, and distrusted by this factor. */
const SMOOTH = { reach: 10, doubt: 3 };
/** Most of a bend's error is the bend of the detectors' mean noise, which may as well go with the offsets. This share is not. */
const OWN_ERROR = 0.25;
/** Neighbouring detectors err alike, so offsets are sized by comparing those up to this far apart. */
const WIDEST_STRIPE = 4;
/** A comparison that spans more than this share of the detectors measures the object. */
const WIDEST_SPAN = 1 / 8;
/** What offsets of the usual size cannot explain is a rim around the axis. Each pass distrusts it more. */
const PASSES = 4;

/** Solves a symmetric positive definite system, given by its diagonal and the two bands above it, in place. */
function solveBanded([diagonal, first, second]: Float64Array[], values: Float64Array): void {
  const { length } = values;
  for (let i = 0; i + 1 < length; i++) {
    const [near, far] = [first[i] / diagonal[i], second[i] / diagonal[i]];
    diagonal[i + 1] -= near * first[i];
    first[i + 1] -= near * second[i];
    values[i + 1] -= near * values[i];
    if (i + 2 === length) continue;
    diagonal[i + 2] -= far * second[i];
    values[i + 2] -= far * values[i];
  }
  for (let i = length - 1; i >= 0; i--)
    values[i] = (values[i] - first[i] * (values[i + 1] ?? 0) - second[i] * (values[i + 2] ?? 0)) / diagonal[i];
}

/** For each inner detector: the mean of the middle of its second differences, and that mean's standard error. */
function typicalBends({ data, shape: [detectors, views] }: Picture): { bends: Float64Array; errors: Float64Array } {
  const step = Math.ceil(views / VIEWS.most);
  const [bends, errors, line] = [detectors, detectors, Math.floor(views / step)].map(
    (length) => new Float64Array(length),
  );
  for (let d = 1; d + 1 < detectors; d++) {
    for (let k = 0, i = d * views; k < line.length; k++, i += step)
      line[k] = data[i - views] - 2 * data[i] + data[i + views];
    const middle = line.sort().subarray(line.length >> 2, -(line.length >> 2));
    bends[d] = middle.reduce((a, b) => a + b) / middle.length;
    errors[d] = (0.8 * (middle.at(-1)! - middle[0])) / Math.sqrt(line.length);
  }
  return { bends, errors };
}

/** From fourth differences of the profile that has these bends, at the stride where they are largest. */
function usualOffset(bends: Float64Array): number {
  const profile = new Float64Array(bends.length);
  for (let d = 1; d + 1 < bends.length; d++) profile[d + 1] = 2 * profile[d] - profile[d - 1] + bends[d];
  const strides = Math.min(WIDEST_STRIPE, Math.ceil((WIDEST_SPAN * bends.length) / 4));
  const sizes = Array.from({ length: strides }, (_, k) => {
    const fourth = (d: number): number =>
      [1, -4, 6, -4, 1].reduce((sum, tap, j) => sum + tap * profile[d + j * (k + 1)], 0);
    return median(profile.subarray(4 * (k + 1)).map((__, d) => Math.abs(fourth(d))));
  });
  return Math.max(...sizes) / (0.6745 * Math.sqrt(70));
}

/** The likeliest offsets of these `sizes`, where each bend is theirs to within its doubt. */
function offsetsFor(bends: Float64Array, doubts: Float64Array, sizes: Float64Array): Float64Array {
  const [first, second, offsets] = [0, 1, 2].map(() => new Float64Array(bends.length));
  const diagonal = sizes.map((size) => size ** -2);
  for (let d = 1; d + 1 < bends.length; d++) {
    const weight = doubts[d] ** -2;
    [1, -2, 1].forEach((tap, k) => {
      diagonal[d - 1 + k] += tap * tap * weight;
      offsets[d - 1 + k] += tap * weight * bends[d];
    });
    first[d - 1] -= 2 * weight;
    first[d] -= 2 * weight;
    second[d - 1] += weight;
  }
  solveBanded([diagonal, first, second], offsets);
  return offsets;
}

/** Undefined where the detectors are even to within `least`. */
export function findStripes(sinogram: Picture, least: number): Float64Array | undefined {
  const [detectors, views] = sinogram.shape;
  if (views < VIEWS.fewest || detectors < 6 * WIDEST_STRIPE || !(least > 0)) return undefined;
  const { bends, errors: measured } = typicalBends(sinogram);
  const errors = measured.map((error) => Math.hypot(error, least));
  const rough = bends.map((bend, d) => Math.abs(bend - ((bends[d - 1] ?? 0) + (bends[d + 1] ?? 0)) / 2));
  // For offsets that are independent, `rough` is half their fourth difference.
  const isUneven = median(rough.map((size, d) => size / (1.7 * errors[d]))) > SIGNIFICANT.all;
  const usual = isUneven ? usualOffset(bends) : least / 100;
  const sizes = bends.map((bend, d) => {
    const isAlone = [-1, 1].every((side) => Math.abs(bends[d + side] / bend + 0.5) < SHAPE);
    return isAlone && Math.abs(bend) > SIGNIFICANT.single * Math.hypot(errors[d], usual) ? Math.abs(bend) : usual;
  });
  if (!isUneven && sizes.every((size) => size === usual)) return undefined;

  const around = (values: Float64Array): Float64Array =>
    values.map((_, d) => {
      let sum = 0;
      for (let k = 1 - SMOOTH.reach; k < SMOOTH.reach; k++)
        sum += (values[d + k] ?? 0) * Math.cos((Math.PI * k) / (2 * SMOOTH.reach)) ** 2;
      return sum / SMOOTH.reach;
    });
  const curvature = around(around(around(bends)).map((bend) => bend ** 2));
  const plain = measured.map((error, d) =>
    Math.sqrt((OWN_ERROR * error) ** 2 + least ** 2 + SMOOTH.doubt * curvature[d]),
  );
  let offsets = offsetsFor(bends, plain, sizes);
  for (let pass = 0; pass < PASSES; pass++) {
    const left = bends.map((bend, d) => bend - (offsets[d - 1] - 2 * offsets[d] + offsets[d + 1]) || 0);
    offsets = offsetsFor(
      bends,
      plain.map((doubt, d) => Math.hypot(doubt, left[d])),
      sizes,
    );
  }
  return offsets;
}
