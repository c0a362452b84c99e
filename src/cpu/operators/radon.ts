import type { Operator } from '../../problem/model.js';
import type { Workspace } from '../kernels.js';
import type { CpuOperator } from './operator.js';

/**
 * Joseph's model: a pixel that falls at t gives detector d the weight max(0, 1 − |t − d|/m)/m,
 * with m = max(|cos θ|, |sin θ|). Both products use these same weights.
 */
export function radon(operator: Operator<'radon'>, { kernels, vector }: Workspace): CpuOperator {
  const { height, width, detectors, cosines, sines } = operator;
  const angles = cosines.length;
  // Wide enough for every pixel to land on it, so the inner loops need no range checks.
  const margin = Math.ceil(Math.hypot(height, width) / 2) + 2;
  const line = vector(detectors + 2 * margin);
  const firstPixel = (angle: number): number =>
    (height >> 1) * sines[angle] - (width >> 1) * cosines[angle] + (detectors >> 1) + margin;
  return {
    apply(x, out) {
      for (let angle = 0; angle < angles; angle++) {
        kernels.projectAngle(x, line.fill(0), width, firstPixel(angle), cosines[angle], sines[angle]);
        for (let d = 0; d < detectors; d++) out[d * angles + angle] = line[margin + d];
      }
    },
    addAdjoint(y, out) {
      line.fill(0);
      for (let angle = 0; angle < angles; angle++) {
        for (let d = 0; d < detectors; d++) line[margin + d] = y[d * angles + angle];
        kernels.backProjectAngle(out, line, width, firstPixel(angle), cosines[angle], sines[angle]);
      }
    },
  };
}
