// Scans of balls, from their exact line integrals.
import { seeded } from './random.mjs';

/** Density, radius and centre (right, up, and along the rows), in shares of the side. The first reaches past the rows. */
export const BALLS = [
  [0.3, 0.42, 0.01, -0.02, 0.15],
  [0.4, 0.1, -0.17, 0.09, 0.02],
  [-0.2, 0.13, 0.15, -0.07, 0.12],
  [0.5, 0.05, 0.03, 0.22, -0.05],
  [0.4, 0.08, 0.08, 0.05, 0.36],
  [0.6, 0.1, -0.15, -0.12, -0.36],
];

export const evenly = (count, span = 180) => Array.from({ length: count }, (_, k) => (span * k) / count);

const sized = (balls, side) => balls.map(([density, ...sizes]) => [density, ...sizes.map((size) => size * side)]);

/** [angles, rows, detectors], in voxels. Each reading is the mean of four rays. */
export function projectionsOf({
  side,
  angles,
  rows = side,
  detectors = side,
  sourceDistance: S = 1e7,
  spacing = 1,
  noise = 0,
  balls = BALLS,
  ...more
}) {
  const { center = detectors >> 1, centerRow = rows >> 1, tilt = 0 } = more;
  const [data, random, all] = [new Float32Array(angles.length * rows * detectors), seeded(7), sized(balls, side)];
  let at = 0;
  for (const angle of angles) {
    const [cos, sin] = [Math.cos, Math.sin].map((wave) => wave((angle * Math.PI) / 180));
    const seen = all.map(([density, radius, u, v, w]) => ({
      density,
      radius,
      across: u * cos + v * sin,
      depth: S + v * cos - u * sin,
      w,
    }));
    for (let row = 0; row < rows; row++) {
      for (let d = 0; d < detectors; d++) {
        let sum = 0;
        for (let k = 0; k < 4; k++) {
          const a = ((d + (k & 1) / 2 - 0.25 - center - tilt * (row - centerRow)) * spacing) / S;
          const b = ((row + (k >> 1) / 2 - 0.25 - centerRow) * spacing) / S;
          for (const { density, radius, across, depth, w } of seen) {
            const apart =
              ((across - a * depth) ** 2 + (w - b * depth) ** 2 + (a * w - b * across) ** 2) / (1 + a * a + b * b);
            if (apart < radius ** 2) sum += (density * Math.sqrt(radius ** 2 - apart)) / 2;
          }
        }
        data[at++] = sum + (noise && noise * random.normal());
      }
    }
  }
  return { data, shape: [angles.length, rows, detectors] };
}

/** [rows, size, size], where slice k lies at the height of row k. */
export function volumeOf({ side, rows = side, size = side, spacing = 1, centerRow = rows >> 1, balls = BALLS }) {
  const all = sized(balls, side);
  const data = new Float32Array(rows * size * size).map((_, i) => {
    const [x, y, z] = [
      (i % size) - (size >> 1),
      (size >> 1) - (Math.floor(i / size) % size),
      spacing * (Math.floor(i / size ** 2) - centerRow),
    ];
    let sum = 0;
    for (const [density, radius, u, v, w] of all)
      sum += density * Math.min(Math.max(radius + 0.5 - Math.sqrt((x - u) ** 2 + (y - v) ** 2 + (z - w) ** 2), 0), 1);
    return sum;
  });
  return { data, shape: [rows, size, size] };
}
