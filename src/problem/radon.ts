import { ProblemError } from '../base/errors.js';
import { showShape } from '../base/messages.js';
import { readArray } from './arrays.js';
import { checkSize, LIMITS } from './limits.js';
import type { Operator, ShapedOperator } from './model.js';
import type { OperatorInput } from './types.js';

/**
 * Joseph's rays do not alias, but at oblique angles they are narrower than a pixel's shadow. This three-tap blur
 * along the detectors gives them the width that bilinear interpolation has, as in scikit-image.
 */
function widenRays({ rows, cosines, sines }: Operator<'radon'>): Operator {
  const angles = cosines.length;
  const indices = new Int32Array(3 * rows);
  const values = new Float64Array(3 * rows);
  for (let row = 0; row < rows; row++) {
    const side = Math.min(cosines[row % angles] ** 2, sines[row % angles] ** 2) / 12;
    indices.set([row >= angles ? row - angles : row, row, row + angles < rows ? row + angles : row], 3 * row);
    values.set([side, 1 - 2 * side, side], 3 * row);
  }
  const offsets = new Int32Array(rows + 1).map((_, row) => 3 * row);
  return { kind: 'sparse', rows, cols: rows, offsets, indices, values };
}

export function readRadon(input: OperatorInput & { type: 'radon' }, shape: number[], path: string): ShapedOperator {
  if (shape.length !== 2) throw new ProblemError(path, `radon needs a [height, width] input, not ${showShape(shape)}`);
  const [height, width] = shape;
  const radians = Float64Array.from(readArray(input.angles, `${path}.angles`).data, (angle) => (angle * Math.PI) / 180);
  if (radians.length === 0) throw new ProblemError(`${path}.angles`, 'must not be empty');
  const detectors = input.detectors ?? Math.ceil(Math.SQRT2 * Math.max(height, width));
  const { center = Math.floor(detectors / 2) } = input;
  if (Math.abs(input.center ?? 0) > LIMITS.vectorLength)
    throw new ProblemError(`${path}.center`, `${center} is far off the detectors`);
  const sizes = { rows: detectors * radians.length, cols: height * width };
  checkSize(sizes.rows, LIMITS.vectorLength, path);
  const geometry = {
    height,
    width,
    detectors,
    center,
    cosines: radians.map(Math.cos),
    sines: radians.map(Math.sin),
  };
  const rays = { kind: 'radon', ...sizes, ...geometry } as const;
  return {
    operator: { kind: 'compose', ...sizes, stages: [rays, widenRays(rays)] },
    shape: [detectors, radians.length],
  };
}

/** Whether this is what `readRadon` built, with no further stage. */
export const isRadon = (operator: Operator): boolean =>
  operator.kind === 'compose' && operator.stages.length === 2 && operator.stages[0].kind === 'radon';
