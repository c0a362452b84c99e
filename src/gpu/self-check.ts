/** Guards against a bad driver: when a device first uses a family of kernels, a few sweeps through it must agree with the CPU's. */
import { Clock } from '../base/clock.js';
import { BackendError } from '../base/errors.js';
import { noiseVector, norm } from '../base/vectors.js';
import { CpuBackend } from '../cpu/backend.js';
import { plainWorkspace } from '../cpu/workspace.js';
import type { Constraint, OperatorInput, Penalty, Problem } from '../problem/types.js';
import { readProblem } from '../problem/validate.js';
import type { Backend } from '../solver/backend.js';
import { findStepSizes } from '../solver/gamma.js';
import { GpuBackend } from './backend.js';
import { describeDevice } from './device.js';
import type { Family } from './dispatch.js';
import { tuningFor } from './tuning.js';

/** Large enough for sums that span workgroups. */
const [SIDE, SWEEPS] = [48, 2];
/** f32 gives about 1e-6. */
const MOST_ERROR = 1e-3;

const dense = (rows: number): OperatorInput => ({ type: 'dense', matrix: noiseVector(rows * SIDE * SIDE, 7) });
const kernel = (side: number): OperatorInput => ({
  type: 'convolution',
  kernel: { data: noiseVector(side * side, 3), shape: [side, side] },
});
const damped = (operator: OperatorInput): Penalty => ({ operator, cost: { type: 'squares', weight: 0.05 } });

/** Terms that use each family, and that each move x by a good share of the whole. */
const TRIALS: Record<Family, () => (Constraint | Penalty)[]> = {
  sums: () => [{ set: { type: 'ball', radius: 12 } }],
  dense: () => [{ operator: dense(6), set: { type: 'ball', p: 1, radius: 100, center: 200 } }],
  'one-pass': () => [{ operator: dense(18), set: { type: 'ball', radius: 100, center: -100 } }],
  variation: () => [{ operator: { type: 'gradient' }, set: { type: 'groupBall', groupSize: 2, radius: 400 } }],
  'block DCT': () => [{ operator: { type: 'dct', blockSize: 8 }, cost: { type: 'l1', weight: 0.05 } }],
  'tiled convolution': () => [damped(kernel(5))],
  Radon: () => [damped({ type: 'radon', angles: [0, 50, 110], sourceDistance: 4 * SIDE })],
  FFT: () => [damped({ type: 'fourier' })],
  'matrix product': () => [{ set: { type: 'psd', blockSize: 64 } }],
  'tiled product': () => [{ set: { type: 'psd' } }],
};

const checks = new WeakMap<GPUDevice, Map<Family, Promise<void>>>();

function trialOf(families: Family[]): Problem {
  const terms = families.flatMap((family) => TRIALS[family]());
  return {
    point: { data: noiseVector(SIDE * SIDE), shape: [SIDE, SIDE] },
    penalties: terms.filter((term) => 'cost' in term),
    constraints: terms.filter((term) => 'set' in term),
  };
}

/** The families share one problem, and so one readback. */
async function compare(device: GPUDevice, families: Family[]): Promise<void> {
  const model = readProblem(trialOf(families));
  const reference = new CpuBackend(model, plainWorkspace);
  const steps = (await findStepSizes(reference, model, 'cyclic', new Clock(Infinity, () => false))).map(
    ({ step }) => step,
  );
  const run = async (backend: Backend): Promise<Float64Array> => {
    try {
      backend.setSteps(steps, false);
      backend.start(model.point);
      for (let sweep = 0; sweep < SWEEPS; sweep++) backend.sweep(false);
      return (await backend.read(false)).displacement;
    } finally {
      await backend.settle?.();
      backend.destroy();
    }
  };
  const expected = await run(reference);
  const found = await run(await GpuBackend.open(model, device, { ...tuningFor(device), variants: 'always' }));
  const error = norm(found.map((value, j) => value - expected[j])) / norm(expected);
  if (error <= MOST_ERROR) return;
  const fault = `failed a self-check against the CPU (kernels: ${families.join(', ')}), off by ${error.toExponential(1)}`;
  throw new BackendError(
    'self-check',
    `${describeDevice(device).name} ${fault}; update its driver, or use the cpu backend`,
  );
}

/** The software adapters are covered by the test suite. */
export async function checkKernels(device: GPUDevice, used: ReadonlySet<Family>): Promise<void> {
  if (describeDevice(device).software) return;
  const known = checks.get(device) ?? new Map<Family, Promise<void>>();
  checks.set(device, known);
  const fresh = [...used].filter((family) => !known.has(family));
  if (fresh.length > 0) {
    const check = compare(device, fresh);
    for (const family of fresh) known.set(family, check);
    // A failure does not say which of several families is at fault, and running out of memory says nothing about any.
    check.catch((error: unknown) => {
      if (fresh.length > 1 || Object(error).code !== 'self-check') for (const family of fresh) known.delete(family);
    });
  }
  await Promise.all([...used].map(async (family) => known.get(family)));
}
