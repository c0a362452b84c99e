// Drawn pictures, and what instruments would measure of them. Arrays are { data, shape }.
import { writeArrayFile } from 'dykstra-webgpu';

/** `value` is given an entry's place along each axis. */
export function draw(shape, value) {
  const place = shape.map(() => 0);
  const data = new Float64Array(shape.reduce((a, b) => a * b)).map(() => {
    const entry = value(...place);
    for (let axis = shape.length - 1; axis >= 0 && ++place[axis] === shape[axis]; axis--) place[axis] = 0;
    return entry;
  });
  return { data, shape };
}

export function withNoise({ data, shape }, sigma, seed = 1) {
  let state = seed;
  const uniform = () => (state = (state * 48271) % 2147483647) / 2147483647;
  const normal = () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
  return { data: data.map((value) => value + sigma * normal()), shape };
}

const inDisc = (y, x, top, left, radius) => Math.hypot(y - top, x - left) < radius;

/** Which of four things lies at (y, x), both from 0 to 1: sky, sun, hill or house. */
export function thingAt(y, x) {
  if (x > 0.18 && x < 0.5 && y < 0.8 && y > 0.35 + Math.abs(x - 0.34)) return 3;
  if (y > 0.72 - 0.1 * Math.sin(5 * x)) return 2;
  return inDisc(y, x, 0.24, 0.72, 0.13) ? 1 : 0;
}

export const COLOURS = [
  [0.45, 0.62, 0.85],
  [0.98, 0.9, 0.45],
  [0.2, 0.5, 0.22],
  [0.7, 0.25, 0.2],
];

/** Each thing is lit unevenly, and the house has dark windows. */
export function colourAt(y, x, channel) {
  const thing = thingAt(y, x);
  const isWindow = thing === 3 && y > 0.55 && y < 0.72 && Math.sin(60 * x) > 0.3;
  const light = [0.65 + 0.6 * y, 1, 1.5 - 0.9 * x, isWindow ? 0.3 : 0.7 + x][thing];
  return Math.min(COLOURS[thing][channel] * light, 1);
}

export const greyAt = (y, x) => (colourAt(y, x, 0) + 2 * colourAt(y, x, 1) + colourAt(y, x, 2)) / 4;

export const greyScene = (n) => draw([n, n], (row, col) => greyAt(row / n, col / n));
export const colourScene = (n) => draw([n, n, 3], (row, col, channel) => colourAt(row / n, col / n, channel));

/** A walker crosses the scene, which dims. */
export const clip = (frames, n) =>
  draw([frames, n, n], (t, row, col) =>
    inDisc(row / n, col / n, 0.7, t / frames, 0.08) ? 0.95 : greyAt(row / n, col / n) * (1 - (0.2 * t) / frames),
  );

/** A textured disc moves down and left over a ground that drifts right. Returns the slopes in space, and in time. */
export function movingTexture(n) {
  const texture = (y, x) =>
    0.5 + 0.2 * Math.sin(0.31 * y + 2 * Math.sin(0.13 * x)) + 0.2 * Math.sin(0.27 * x + 2 * Math.cos(0.17 * y));
  const flow = draw(
    [n, n, 2],
    (row, col, axis) => (inDisc(row / n, col / n, 0.5, 0.5, 0.25) ? [0.6, -0.4] : [0, 0.3])[axis],
  );
  const at = (t, row, col) =>
    texture(row - t * flow.data[2 * (row * n + col)], col - t * flow.data[2 * (row * n + col) + 1]);
  const slope = (row, col, axis) =>
    texture(row + (1 - axis) / 2, col + axis / 2) - texture(row - (1 - axis) / 2, col - axis / 2);
  const change = draw([n, n], (row, col) => at(0.5, row, col) - at(-0.5, row, col));
  return { frame: draw([n, n], texture), slopes: draw([n, n, 2], slope), change: withNoise(change, 0.003), flow };
}

/** A head, the complex sensitivities of a ring of coils, and a quarter of the lines of k-space. */
export function mriScanner(n, coils) {
  const inside = (y, x, top, left, height, width) => Number(Math.hypot((y - top) / height, (x - left) / width) < 1);
  const tissue = (y, x) =>
    inside(y, x, 0.5, 0.5, 0.45, 0.36) -
    (0.45 + 0.3 * y) * inside(y, x, 0.5, 0.5, 0.41, 0.32) +
    0.3 * inside(y, x, 0.38, 0.42, 0.12, 0.06) -
    0.25 * inside(y, x, 0.6, 0.6, 0.05, 0.1);
  const part = (size, angle, half) => size * (half ? Math.sin(angle) : Math.cos(angle));
  const reach = (coil, y, x) => {
    const angle = (2 * Math.PI * coil) / coils;
    return Math.exp(-3 * Math.hypot(y - 0.5 - 0.6 * Math.sin(angle), x - 0.5 - 0.6 * Math.cos(angle)) ** 2);
  };
  const total = draw([n, n], (row, col) =>
    Math.hypot(...Array.from({ length: coils }, (_, coil) => reach(coil, row / n, col / n))),
  );
  const isTaken = (line) => Math.min(line, n - line) < n / 24 || (line * 0.618) % 1 < 0.18;
  return {
    head: draw([n, n, 2], (row, col, half) => part(tissue(row / n, col / n), (row + col) / n, half)),
    sensitivities: draw([coils, n, n, 2], (coil, row, col, half) =>
      part(reach(coil, row / n, col / n) / total.data[row * n + col], coil + (3 * row * Math.sin(coil)) / n, half),
    ),
    lines: draw([n, 1, 1], (line) => Number(isTaken(line))),
  };
}

/** The length of each pair along the last axis. */
export const magnitude = ({ data, shape: [height, width] }) =>
  draw([height, width], (row, col) =>
    Math.hypot(...data.subarray(2 * (row * width + col), 2 * (row * width + col + 1))),
  );

/** Writes square pictures in a row. Smaller ones are enlarged, and grey ones go beside coloured ones. */
export function writeRow(file, ...pictures) {
  const [side, channels] = [0, 2].map((axis) => Math.max(...pictures.map(({ shape }) => shape[axis] ?? 1)));
  const row = draw([side, side * pictures.length, channels], (y, x, channel) => {
    const {
      data,
      shape: [n, , own = 1],
    } = pictures[Math.floor(x / side)];
    const pixel = Math.floor((y * n) / side) * n + Math.floor(((x % side) * n) / side);
    return Math.min(Math.max(data[pixel * own + (channel % own)], 0), 1);
  });
  return writeArrayFile(file, channels > 1 ? row : { ...row, shape: row.shape.slice(0, 2) });
}
