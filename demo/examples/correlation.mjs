// Correlations estimated pair by pair may contradict each other. This finds the nearest matrix that is valid.
import { project } from 'dykstra-webgpu';

const estimated = [
  [1, 1, 0],
  [1, 1, 1],
  [0, 1, 1],
];
const diagonal = estimated.map((row, i) => row.map((_, j) => Number(i === j)));

const { x, status } = await project(
  {
    point: estimated,
    constraints: [
      { name: 'no negative eigenvalue', set: { type: 'psd' } },
      { name: 'ones on the diagonal', operator: { type: 'select', mask: diagonal }, set: { type: 'point', value: 1 } },
    ],
  },
  { tolerance: 1e-8 },
);

console.log(status);
for (const row of [0, 1, 2])
  console.log(Array.from(x.subarray(3 * row, 3 * row + 3), (value) => value.toFixed(4)).join(' '));
