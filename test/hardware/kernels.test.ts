// The kernels that hardware gets: each against the CPU, and their dispatches against the estimate.
import { expect, test } from 'vitest';
import { createProjector, estimateWork, project, projectMany } from '../../src/node.js';
import { errorOf } from '../support/algebra.mjs';
import { countWork, newDevice, posingAsHardware } from '../support/devices.mjs';
import { hardwareProblems, manyPoints } from '../support/hardware.mjs';

const device = posingAsHardware(await newDevice());
const counts = countWork(device);
const FEW = { tolerance: 0, maxIterations: 4, finisher: 'off' };

test.each(Object.entries(hardwareProblems()))(
  '%s sweeps as on the CPU, in the estimated dispatches',
  async (_, problem) => {
    const projector = await createProjector(problem, { backend: 'webgpu', device, ...FEW });
    const [gpu, cpu] = [await projector.project(), await project(problem, { backend: 'cpu', ...FEW })];
    expect(errorOf(gpu.x, cpu.x, problem.point.data ?? problem.point)).toBeLessThan(1e-3);
    const figuresOf = ({ residual, objective, constraints }) => [
      residual,
      objective,
      ...constraints.map(({ violation }) => violation),
    ];
    figuresOf(gpu).forEach((figure, k) =>
      expect(Math.abs(figure - figuresOf(cpu)[k])).toBeLessThan(0.02 * figure + 1e-3),
    );
    // A device's first `advance` also runs a self-check.
    await projector.advance(1);
    const before = counts.dispatches;
    await projector.advance(1);
    expect(Math.abs(estimateWork(problem).dispatches / (counts.dispatches - before) - 1)).toBeLessThanOrEqual(0.2);
    await projector.read();
    projector.destroy();
  },
);

test('many points share a tiled product', async () => {
  const [problem, points] = manyPoints();
  const [gpu, cpu] = await Promise.all(
    ['webgpu', 'cpu'].map((backend) => projectMany(problem, points, { backend, device, ...FEW })),
  );
  expect(errorOf(gpu.x, cpu.x, points.data)).toBeLessThan(1e-3);
});
