/** A few figures that tell whether a scene is still like an earlier one. shaders/frames/probe.wgsl finds the same on a device. */
import { extremesOf, type Extremes, type Scene, type View } from '../layout.js';

export interface Probe extends Extremes {
  /** Of each sampled cell with no hole: the mean size of its second differences, and its mean. */
  cells: { roughness: number; mean: number }[];
}

/** A cell has this many pixels, in a square where the scene has rows. */
export const CELL_PIXELS = 64;
/** The scenes of a frame share the first number of cells, and each has at least the second. Quantiles of 256 are good to 2%. */
const CELLS = { all: 256, least: 16 };
/** Steps of these shares of the planes, rows and pixels spread the cells evenly. */
const SPREAD = [0.618034, 0.569841, 0.754878];

export const cellsFor = ({ sides }: View, scenes: number): number =>
  Math.ceil(Math.min(Math.max(CELLS.all / scenes, CELLS.least), (sides[0] * sides[1] * sides[2]) / CELL_PIXELS));

/** Rows and pixels. */
export const cellSidesOf = ({ sides }: View): number[] => (sides[1] > 1 ? [8, 8] : [1, CELL_PIXELS]);

export function probeScene(scene: Scene, count: number): Probe {
  const [{ samples, scale, offset, sides, strides }, [rows, pixels]] = [scene, cellSidesOf(scene)];
  const along = (at: number, axis: number): number => Math.min(at, sides[axis] - 1) * strides[axis];
  const cells = Array.from({ length: count }, (_, cell) => {
    const [plane, top, left] = [0, rows, pixels].map((side, axis) =>
      Math.floor(((0.5 + cell * SPREAD[axis]) % 1) * Math.max(sides[axis] - side, 0)),
    );
    let [bends, sum] = [0, 0];
    for (let k = 0; k < CELL_PIXELS; k++) {
      const [row, pixel, colour] = [top + Math.floor(k / pixels), left + (k % pixels), k % sides[3]];
      const at = (down: number, across: number): number =>
        samples[offset + along(plane, 0) + along(row + down, 1) + along(pixel + across, 2) + along(colour, 3)];
      bends += Math.abs(rows > 1 ? at(0, 0) - at(0, 1) - at(1, 0) + at(1, 1) : at(0, 0) - 2 * at(0, 1) + at(0, 2));
      sum += at(0, 0);
    }
    return { roughness: (scale * bends) / CELL_PIXELS, mean: (scale * sum) / CELL_PIXELS };
  });
  return { ...extremesOf(scene), cells: cells.filter(({ roughness }) => Number.isFinite(roughness)) };
}
