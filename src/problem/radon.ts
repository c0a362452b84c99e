/** The geometry of a scan, shared by both backends. */
import { ProblemError } from '../base/errors.js';
import { showShape } from '../base/messages.js';
import { product } from '../base/vectors.js';
import { readArray } from './arrays.js';
import { checkSize, LIMITS } from './limits.js';
import type { Operator, Orbit, ShapedOperator } from './model.js';
import type { OperatorInput } from './types.js';

/** With more, the three taps of `widening` would turn the finest detail over. */
const WIDEST_SIDE = 0.25;
/** Detectors this many times finer or coarser than the pixels are a mistake of units. */
const SPACING_RANGE = 64;
/** Further from the orbit's plane, f32 could not place a ray between two slices. */
const FARTHEST_PLANE = 2 ** 16;

/**
 * Joseph's rays do not alias, but at oblique angles they are narrower than a pixel's shadow. A three-tap blur along
 * the detectors gives them the width that bilinear interpolation has, as in scikit-image. This is its outer tap.
 */
export function widening({ cosines, sines, spacing }: Orbit, view: number): number {
  return Math.min(Math.min(cosines[view] ** 2, sines[view] ** 2) / (12 * spacing ** 2), WIDEST_SIDE);
}

/** A bound on λmax(AᵀA) for parallel rays a pixel apart: each view's longest ray, times the most that it gives a pixel. */
export function parallelBound({ cosines, sines, height, width }: Operator<'radon'>): number {
  return cosines.reduce((sum, cos, view) => {
    const [across, along] = [Math.abs(cos), Math.abs(sines[view])];
    return sum + Math.min((height + 1) / across, (width + 1) / along) / Math.max(across, along);
  }, 0);
}

function checkSpacing(spacing: number | undefined, field: string): number {
  if (spacing === undefined || (spacing >= 1 / SPACING_RANGE && spacing <= SPACING_RANGE)) return spacing ?? 1;
  throw new ProblemError(field, `must be from 1/${SPACING_RANGE} to ${SPACING_RANGE} pixels, not ${spacing}`);
}

function readOrbit(input: OperatorInput & { type: 'radon' | 'coneBeam' }, shape: number[], path: string): Orbit {
  const [slices, height, width] = [1, ...shape].slice(-3);
  const radians = Float64Array.from(readArray(input.angles, `${path}.angles`).data, (angle) => (angle * Math.PI) / 180);
  if (radians.length === 0) throw new ProblemError(`${path}.angles`, 'must not be empty');
  const [spacing, { sourceDistance = Infinity }] = [checkSpacing(input.spacing, `${path}.spacing`), input];
  const corner = Math.hypot(height / 2 + 1, width / 2 + 1);
  if (!(sourceDistance > corner)) {
    throw new ProblemError(
      `${path}.sourceDistance`,
      `must be above ${corner.toFixed(1)} pixels, which keeps the source outside the image, not ${sourceDistance}`,
    );
  }
  const diagonal = Math.SQRT2 * Math.max(height, width);
  const shadow = diagonal / Math.sqrt(Math.max(1 - (diagonal / 2 / sourceDistance) ** 2, 1 / SPACING_RANGE));
  const detectors = input.detectors ?? Math.ceil(shadow / spacing);
  const { center = Math.floor(detectors / 2) } = input;
  if (Math.abs(input.center ?? 0) > LIMITS.vectorLength)
    throw new ProblemError(`${path}.center`, `${center} is far off the detectors`);
  const [cosines, sines] = [radians.map(Math.cos), radians.map(Math.sin)];
  return { slices, height, width, detectors, center, spacing, divergence: 1 / sourceDistance, cosines, sines };
}

export function readRadon(input: OperatorInput & { type: 'radon' }, shape: number[], path: string): ShapedOperator {
  if (shape.length !== 2 && shape.length !== 3)
    throw new ProblemError(path, `radon needs a [height, width] input, or a stack of those, not ${showShape(shape)}`);
  const orbit = readOrbit(input, shape, path);
  const output = [...shape.slice(0, -2), orbit.detectors, orbit.cosines.length];
  checkSize(product(output), LIMITS.vectorLength, path);
  return { operator: { kind: 'radon', rows: product(output), cols: product(shape), ...orbit }, shape: output };
}

export function readConeBeam(
  input: OperatorInput & { type: 'coneBeam' },
  shape: number[],
  path: string,
): ShapedOperator {
  if (shape.length !== 3)
    throw new ProblemError(path, `coneBeam needs a [slices, height, width] input, not ${showShape(shape)}`);
  const orbit = readOrbit(input, shape, path);
  const sliceDistance = checkSpacing(input.sliceDistance, `${path}.sliceDistance`);
  const { rows: detectorRows = Math.ceil(orbit.slices * (sliceDistance / orbit.spacing)) } = input;
  const { centerRow = detectorRows >> 1, centerSlice = orbit.slices >> 1 } = input;
  for (const [field, place] of Object.entries({ centerRow, centerSlice }))
    if (Math.abs(place) > FARTHEST_PLANE) throw new ProblemError(`${path}.${field}`, `${place} is far off the scan`);
  const output = [orbit.cosines.length, detectorRows, orbit.detectors];
  checkSize(product(output), LIMITS.vectorLength, path);
  const sizes = { rows: product(output), cols: product(shape) };
  const heights = { detectorRows, centerRow, centerSlice, sliceDistance };
  const radius = input.circle ? (Math.min(orbit.height, orbit.width) >> 1) + 1 : orbit.height + orbit.width;
  return { operator: { kind: 'coneBeam', ...sizes, ...orbit, ...heights, radius }, shape: output };
}
