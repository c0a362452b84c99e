// The motion between two frames, by TV-ℓ1. Writes a frame, the flow that was found and the true one, as colours.
import { gradient, groupNorm, l1, minimize, variable } from 'dykstra-webgpu/model';
import { draw, movingTexture, writeRow } from '../data/pictures.mjs';

const n = 128;
const { frame, slopes, change, flow } = movingTexture(n);

// A point keeps its brightness as it moves: slopes · w + change = 0.
const w = variable([n, n, 2], 'w');
const mismatch = l1(w.times(slopes).sum([2]).plus(change));
const result = await minimize([groupNorm(gradient(w, [0, 1])).times(0.05), mismatch], [], { tolerance: 1e-3 });

const found = result.value(w);
const error = found.data.reduce((sum, value, i) => sum + Math.abs(value - flow.data[i]), 0) / found.data.length;
console.log(`${result.status}: the mean error is ${error.toFixed(3)} pixels`);
const coloured = ({ data }) =>
  draw([n, n, 3], (row, col, k) => 0.5 + (k < 2 ? 0.7 * data[2 * (row * n + col) + k] : 0));
await writeRow('optical-flow.png', frame, coloured(found), coloured(flow));
