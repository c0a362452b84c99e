// Labels each pixel as one of four colours, with short borders. Writes the noisy picture and the labels.
import { gradient, groupNorm, linear, minimize, variable } from 'dykstra-webgpu/model';
import { COLOURS, colourScene, draw, thingAt, withNoise, writeRow } from '../data/pictures.mjs';

const n = 128;
const noisy = withNoise(colourScene(n), 0.2);
const misfit = draw([n, n, 4], (row, col, label) =>
  COLOURS[label].reduce((sum, value, channel) => sum + (noisy.data[3 * (row * n + col) + channel] - value) ** 2, 0),
);

// Each pixel shares a total of 1 among the labels.
const u = variable([n, n, 4], 'u');
const costs = [linear(u, misfit), groupNorm(gradient(u, [0, 1])).times(0.15)];
const result = await minimize(costs, [u.in({ type: 'simplex', blockSize: 4 })], { tolerance: 1e-3 });

const { data } = result.value(u);
const labelAt = (row, col) => {
  const shares = data.subarray(4 * (row * n + col), 4 * (row * n + col + 1));
  return shares.indexOf(Math.max(...shares));
};
const right = draw([n, n], (row, col) => labelAt(row, col) === thingAt(row / n, col / n)).data.filter(Boolean);
console.log(`${result.status}: ${((100 * right.length) / n ** 2).toFixed(1)}% of the labels are right`);
await writeRow(
  'segmentation.png',
  noisy,
  draw([n, n, 3], (row, col, channel) => COLOURS[labelAt(row, col)][channel]),
);
