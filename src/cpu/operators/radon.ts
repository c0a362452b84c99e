/**
 * Joseph's model: a pixel that falls at t gives detector d the weight max(0, 1 − |t − d|/m)/m,
 * with m = max(|cos θ|, |sin θ|). Both products use these same weights.
 */
import type { Operator } from '../../problem/model.js';
import { cut, partsFor, type Vector, type Workspace } from '../workspace.js';
import type { CpuOperator } from './operator.js';

/**
 * `views` holds four numbers an angle: where pixel (0, 0) falls, cos θ, sin θ and 1/m. Each angle has a line of
 * `span` detectors, wide enough for every pixel to land on it, so the inner loops need no range checks.
 */
const loops = {
  /** `_slots` is scratch for the SIMD twin. */
  projectViews(
    part: number,
    parts: number,
    height: number,
    width: number,
    angles: number,
    span: number,
    views: Vector,
    image: Vector,
    lines: Vector,
    _slots: Vector,
  ): void {
    for (let angle = cut(angles, part, parts), end = cut(angles, part + 1, parts); angle < end; angle++) {
      const [origin, cos, sin, slope] = views.subarray(4 * angle);
      const line = lines.subarray(angle * span, (angle + 1) * span).fill(0);
      for (let row = 0; row < height; row++) {
        for (let col = 0; col < width; col++) {
          const t = origin - row * sin + col * cos;
          const d = t | 0;
          const value = image[row * width + col] * slope;
          line[d] += value * Math.max(0, 1 - (t - d) * slope);
          line[d + 1] += value * Math.max(0, 1 - (d + 1 - t) * slope);
        }
      }
    }
  },

  backProjectViews(
    part: number,
    parts: number,
    height: number,
    width: number,
    angles: number,
    span: number,
    views: Vector,
    image: Vector,
    lines: Vector,
  ): void {
    for (let angle = 0; angle < angles; angle++) {
      const [origin, cos, sin, slope] = views.subarray(4 * angle);
      const line = lines.subarray(angle * span);
      for (let row = cut(height, part, parts), end = cut(height, part + 1, parts); row < end; row++) {
        for (let col = 0; col < width; col++) {
          const t = origin - row * sin + col * cos;
          const d = t | 0;
          const near = line[d] * Math.max(0, 1 - (t - d) * slope);
          image[row * width + col] += slope * (near + line[d + 1] * Math.max(0, 1 - (d + 1 - t) * slope));
        }
      }
    }
  },
};

export function radon(operator: Operator<'radon'>, { vector, adopt, split }: Workspace): CpuOperator {
  const { height, width, detectors, center, cosines, sines } = operator;
  const angles = cosines.length;
  const reach = Math.ceil(Math.hypot(height, width) / 2) + 4;
  const span = 2 * reach + 2;
  // Detector d is entry d + offset of a line.
  const offset = reach - Math.floor(center);
  const [first, end] = [Math.max(0, -offset), Math.min(detectors, span - offset)];
  const table = [...cosines].flatMap((cos, k) => {
    const origin = (height >> 1) * sines[k] - (width >> 1) * cos + center + offset;
    return [origin, cos, sines[k], 1 / Math.max(Math.abs(cos), Math.abs(sines[k]))];
  });
  const [run, parts] = [split(loops), partsFor(3 * height * width * angles)];
  const viewParts = Math.min(parts, angles);
  const [views, lines, slots] = [adopt(Float64Array.from(table)), vector(angles * span), vector(4 * span * viewParts)];
  return {
    apply(x, out) {
      run.projectViews(viewParts, height, width, angles, span, views, x, lines, slots);
      out.fill(0);
      for (let d = first; d < end; d++) {
        for (let angle = 0; angle < angles; angle++) out[d * angles + angle] = lines[angle * span + d + offset];
      }
    },
    addAdjoint(y, out) {
      lines.fill(0);
      for (let d = first; d < end; d++) {
        for (let angle = 0; angle < angles; angle++) lines[angle * span + d + offset] = y[d * angles + angle];
      }
      run.backProjectViews(parts, height, width, angles, span, views, out, lines);
    },
  };
}
