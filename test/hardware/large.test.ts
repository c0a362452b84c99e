// Problems large enough for `auto` to give them to a GPU, or to pass a device's limits.
import { describe, expect, test } from 'vitest';
import { project } from '../../src/node.js';
import { distance, errorOf, norm } from '../support/algebra.mjs';
import { newDevice, posingAsHardware } from '../support/devices.mjs';
import { FAULTS } from '../support/faults.mjs';
import { boxBallCone } from '../support/problems.mjs';
import { seeded } from '../support/random.mjs';

const large = boxBallCone(400, 1000);

test('a matrix over 128 MiB solves on a device with default limits', async () => {
  const [rows, cols] = [8300, 4096];
  const random = seeded(7);
  // Three scaled copies of the identity (the last cut short) keep the sweeps few and the answer known.
  const data = new Float32Array(rows * cols);
  for (let row = 0; row < rows; row++) data[row * cols + (row % cols)] = 1 + Math.floor(row / cols);
  const point = random.vector(cols);
  const constraints = [
    { operator: { type: 'dense', matrix: { data, shape: [rows, cols] } }, set: { type: 'box', upper: 1 } },
  ];
  const result = await project(
    { point, constraints },
    { backend: 'webgpu', device: await newDevice(), tolerance: 1e-3 },
  );
  expect(result.status).toBe('solved');
  const answer = point.map((value, col) => Math.min(value, col + 2 * cols < rows ? 1 / 3 : 1 / 2));
  expect(errorOf(result.x, answer, point)).toBeLessThan(1e-3);
});

describe.each(Object.keys(FAULTS))('%s', (code) => {
  test('under auto, continues on the CPU and says so', async () => {
    const device = posingAsHardware(await newDevice());
    FAULTS[code](device);
    const result = await project(large, { device });
    expect(result).toMatchObject({ status: 'solved', backend: 'cpu', backendReason: expect.stringMatching(/WebGPU/) });
  });
});

test('auto gives large problems to hardware, and finishes in f64 from its duals', async () => {
  const device = posingAsHardware(await newDevice());
  const result = await project(large, { device, tolerance: 1e-10, history: true });
  expect(result).toMatchObject({
    status: 'solved',
    backend: 'cpu',
    backendReason: expect.stringMatching(/f32's limit/),
  });
  const handover = Number(/after (\d+) sweeps/.exec(result.backendReason)[1]);
  expect(result.history.find(({ iterations }) => iterations > handover).residual).toBeLessThan(1e-4);
  const cold = await project(large, { backend: 'cpu', tolerance: 1e-10 });
  expect(distance(result.x, cold.x)).toBeLessThan(1e-7 * norm(cold.x));
});
