// Compressed-sensing MRI: a picture from a third of its Fourier coefficients. Writes mri.png: zero-filled, then restored.
import { applyAdjoint, applyOperator, project, writeArrayFile } from 'dykstra-webgpu';
import { psnr } from 'dykstra-webgpu/imaging';

const n = 64;
const grid = (value) => ({
  data: new Float64Array(n * n).map((_, i) => value(Math.floor(i / n), i % n)),
  shape: [n, n],
});
const inside = (row, col, top, left, height, width) =>
  Number(Math.hypot((row - top) / height, (col - left) / width) < 1);
const head = grid(
  (row, col) =>
    inside(row, col, 32, 32, 29, 23) - 0.6 * inside(row, col, 32, 32, 26, 20) + 0.3 * inside(row, col, 24, 27, 8, 4),
);

// The scanner takes the lowest frequencies, and a scattering of the other lines. Each has a real and an imaginary part.
const isTaken = (line) => Math.min(line, n - line) < 4 || (line * line) % 11 === 3 || line % 13 === 6;
const mask = new Float64Array(2 * n * n).map((_, i) => isTaken(Math.floor(i / (2 * n))));
const scanner = { type: 'compose', operators: [{ type: 'fourier' }, { type: 'select', mask }] };
const samples = applyOperator(scanner, head);
const zeroFilled = applyAdjoint(scanner, samples, [n, n]);

const { x, status } = await project(
  {
    point: zeroFilled,
    penalties: [{ operator: { type: 'gradient' }, cost: { type: 'group', groupSize: 2, weight: 1 } }],
    constraints: [{ operator: scanner, set: { type: 'point', value: samples } }, { set: { type: 'box', lower: 0 } }],
  },
  { tolerance: 1e-3 },
);

console.log(`${status}, from ${Math.round((100 * samples.data.length) / mask.length)}% of the data`);
console.log(
  `zero-filled ${psnr(zeroFilled.data, head.data).toFixed(0)} dB, restored ${psnr(x, head.data).toFixed(0)} dB`,
);
await writeArrayFile('mri.png', { data: Float64Array.of(...zeroFilled.data, ...x), shape: [2 * n, n] });
