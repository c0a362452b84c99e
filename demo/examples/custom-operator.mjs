// A rain gauge logs only the total of each four hours. This operator models it, for the CPU and the GPU, and the
// solver finds a smooth hourly curve that is never negative and has exactly those totals.
import { project } from 'dykstra-webgpu';

const totals = [0, 2, 12, 5, 0, 0];
const gauge = {
  type: 'custom',
  shape: [totals.length],
  forward: (hours, out) => hours.forEach((rain, hour) => (out[hour >> 2] += rain)),
  adjoint: (logged, out) => out.forEach((_, hour) => (out[hour] = logged[hour >> 2])),
  wgsl: `
    fn forward(i: u32) -> f32 { return input[4u * i] + input[4u * i + 1u] + input[4u * i + 2u] + input[4u * i + 3u]; }
    fn adjoint(i: u32) -> f32 { return input[i / 4u]; }`,
};
const problem = {
  point: 0,
  shape: [24],
  penalties: [{ operator: { type: 'difference' }, cost: { type: 'squares', weight: 10 } }],
  constraints: [{ operator: gauge, set: { type: 'point', value: totals } }, { set: { type: 'box', lower: 0 } }],
};

for (const backend of ['cpu', 'webgpu']) {
  const { x, status } = await project(problem, { backend });
  console.log(
    `${backend} ${status}: ${Array.from(x.subarray(4, 16), (rain) => Math.max(rain, 0).toFixed(1)).join(' ')}`,
  );
}
