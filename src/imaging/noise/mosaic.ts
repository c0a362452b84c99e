/** A sensor's raw frame has one colour in each pixel, in a pattern of 2 × 2. Its four planes are pictures of their own. */
import type { Scene, View } from '../layout.js';

/**
 * In any picture, pixels differ more the further apart they are, and noise differs alike at every distance. In a mosaic,
 * neighbours along both axes differ this many times as much as the next but one.
 */
const NEARER_STEP = 1.15;
/** Smaller planes are too small to measure their noise. At most this many rows are looked at. */
const [LEAST_SIDE, MOST_ROWS] = [32, 128];

export const canBeMosaic = ({ rank, sides }: View): boolean =>
  rank === 2 && sides[3] === 1 && Math.min(sides[1], sides[2]) > 1;

export function isMosaic(scene: Scene): boolean {
  const [{ samples, offset }, [, rows, pixels], [, down, across]] = [scene, scene.sides, scene.strides];
  if (!canBeMosaic(scene) || Math.min(rows, pixels) < LEAST_SIDE) return false;
  return [down, across].every((step) => {
    let [near, far] = [0, 0];
    for (let row = 0; row < rows - 2; row += Math.ceil(rows / MOST_ROWS) | 1) {
      for (let k = 0, i = offset + row * down; k < pixels - 2; k++, i += across) {
        near += Math.abs(samples[i + step] - samples[i]);
        far += Math.abs(samples[i + 2 * step] - samples[i]);
      }
    }
    return near > NEARER_STEP * far;
  });
}

export function planesOf(view: View): View[] {
  const [{ offset, strides }, [rows, pixels]] = [view, view.shape];
  return [0, 1, 2, 3].map((plane) => {
    const [row, pixel] = [plane >> 1, plane & 1];
    const shape = [Math.ceil((rows - row) / 2), Math.ceil((pixels - pixel) / 2)];
    return {
      ...view,
      shape,
      offset: offset + row * strides[1] + pixel * strides[2],
      sides: [1, ...shape, 1],
      strides: [strides[0], 2 * strides[1], 2 * strides[2], strides[3]],
    };
  });
}
