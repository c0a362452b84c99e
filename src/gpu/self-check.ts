/** Guards against a bad driver: a few sweeps through the main kinds of kernel must agree with the CPU's. */
import { CpuBackend } from '../cpu/backend.js';
import { plainWorkspace } from '../cpu/workspace.js';
import { BackendError } from '../base/errors.js';
import type { Problem } from '../problem/types.js';
import { readProblem } from '../problem/validate.js';
import { noiseVector, norm } from '../base/vectors.js';
import type { Backend } from '../solver/backend.js';
import { GpuBackend } from './backend.js';
import { describeDevice } from './device.js';

/** Large enough for sums that span workgroups. */
const [SIDE, ROWS, SWEEPS] = [48, 6, 3];
/** Bounds on λmax for the terms below, in the order of their duals. */
const GAMMAS = [SIDE * SIDE, 8, 1, 1];
/** f32 gives about 1e-6. */
const MOST_ERROR = 1e-3;

const checks = new WeakMap<GPUDevice, Promise<void>>();

const trial = (): Problem => ({
  point: { data: noiseVector(SIDE * SIDE), shape: [SIDE, SIDE] },
  penalties: [{ operator: { type: 'dct', blockSize: 8 }, cost: { type: 'l1', weight: 0.05 } }],
  constraints: [
    { operator: { type: 'dense', matrix: noiseVector(ROWS * SIDE * SIDE, 7) }, set: { type: 'box', lower: 400 } },
    { operator: { type: 'gradient' }, set: { type: 'groupBall', groupSize: 2, radius: 1000 } },
    { set: { type: 'ball', radius: 12 } },
  ],
});

async function compare(device: GPUDevice): Promise<void> {
  const model = readProblem(trial());
  const run = async (backend: Backend): Promise<Float64Array> => {
    try {
      backend.setSteps(GAMMAS, false);
      backend.start(model.point);
      for (let sweep = 0; sweep < SWEEPS; sweep++) backend.sweep(false);
      return (await backend.read(false)).displacement;
    } finally {
      await backend.settle?.();
      backend.destroy();
    }
  };
  const [found, expected] = [
    await run(await GpuBackend.open(model, device)),
    await run(new CpuBackend(model, plainWorkspace)),
  ];
  const error = norm(found.map((value, j) => value - expected[j])) / norm(expected);
  if (error <= MOST_ERROR) return;
  const advice = 'update its driver, or use the cpu backend';
  throw new BackendError(
    'self-check',
    `${describeDevice(device).name} failed a self-check against the CPU, off by ${error.toExponential(1)}; ${advice}`,
  );
}

/** Once for each device. The software adapters are covered by the test suite. */
export function checkDevice(device: GPUDevice): Promise<void> | undefined {
  if (!checks.has(device) && !describeDevice(device).software) {
    const check = compare(device);
    checks.set(device, check);
    // Running out of memory says nothing about the driver.
    check.catch((error: unknown) => Object(error).code === 'self-check' || checks.delete(device));
  }
  return checks.get(device);
}
