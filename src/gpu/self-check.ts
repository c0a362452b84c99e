/** Guards against a bad driver: when a device first uses a family of kernels, a few sweeps through it must agree with the CPU's. */
import { Clock } from '../base/clock.js';
import { noiseVector, norm, product } from '../base/vectors.js';
import { CpuBackend } from '../cpu/backend.js';
import { plainWorkspace } from '../cpu/workspace.js';
import type { Model } from '../problem/model.js';
import type { Constraint, OperatorInput, Penalty, Problem } from '../problem/types.js';
import { readProblem } from '../problem/validate.js';
import { Arithmetic } from '../solver/arithmetic.js';
import type { Backend } from '../solver/backend.js';
import { findStepSizes } from '../solver/gamma.js';
import { RULE, type Basis, type Grid } from '../solver/holder.js';
import { GpuBackend } from './backend.js';
import { describeDevice } from './device.js';
import type { Family } from './dispatch.js';
import { failedSelfCheck } from './faults.js';
import { tuningFor } from './tuning.js';

/** Large enough for sums that span workgroups. */
const [SIDE, SWEEPS] = [48, 2];
/** The chain's, in colour. It has interior blocks, and short ones. */
const PICTURE = [20, 136, 3];
/** f32 gives about 1e-6. */
const MOST_ERROR = 1e-3;

const dense = (rows: number): OperatorInput => ({ type: 'dense', matrix: noiseVector(rows * SIDE * SIDE, 7) });
const kernel = (side: number): OperatorInput => ({
  type: 'convolution',
  kernel: { data: noiseVector(side * side, 3), shape: [side, side] },
});
const damped = (operator: OperatorInput): Penalty => ({ operator, cost: { type: 'squares', weight: 0.05 } });
const sparse = (operator: OperatorInput): Penalty => ({ operator, cost: { type: 'l1', weight: 0.05 } });

/** Terms that use each family, and that each move x by a good share of the whole. */
const TRIALS: Record<Exclude<Family, 'chain'>, () => (Constraint | Penalty)[]> = {
  sums: () => [{ set: { type: 'ball', radius: 12 } }],
  dense: () => [{ operator: dense(6), set: { type: 'ball', p: 1, radius: 100, center: 200 } }],
  'one-pass': () => [{ operator: dense(18), set: { type: 'ball', radius: 100, center: -100 } }],
  variation: () => [{ operator: { type: 'gradient' }, set: { type: 'groupBall', groupSize: 2, radius: 400 } }],
  'block DCT': () => [sparse({ type: 'dct', blockSize: 8, axes: [1] })],
  'picture DCT': () => [sparse({ type: 'dct', blockSize: 8, offset: [3, 5] })],
  'tiled convolution': () => [damped(kernel(5))],
  Radon: () => [damped({ type: 'radon', angles: [0, 50, 110], sourceDistance: 4 * SIDE })],
  'parallel Radon': () => [damped({ type: 'radon', angles: [0, 50, 110] })],
  'cone beam': () => [
    damped({
      type: 'compose',
      operators: [
        { type: 'reshape', shape: [4, SIDE / 2, SIDE / 2] },
        { type: 'coneBeam', angles: [0, 50, 110], sourceDistance: SIDE },
      ],
    }),
  ],
  FFT: () => [damped({ type: 'fourier' })],
  'matrix product': () => [{ set: { type: 'psd', blockSize: 64 } }],
  'tiled product': () => [{ set: { type: 'psd' } }],
};

const checks = new WeakMap<GPUDevice, Map<Family, Promise<void>>>();

function trialOf(families: Family[]): Problem {
  const terms = families.flatMap((family) => (family === 'chain' ? [] : TRIALS[family]()));
  return {
    point: { data: noiseVector(SIDE * SIDE), shape: [SIDE, SIDE] },
    penalties: terms.filter((term) => 'cost' in term),
    constraints: terms.filter((term) => 'set' in term),
  };
}

function chainTrial(): Problem {
  const values = noiseVector(product(PICTURE));
  return {
    point: { data: values, shape: PICTURE },
    constraints: [],
    penalties: [8, 4].map((blockSize) => ({
      operator: { type: 'dct', blockSize, offset: [3, 1, 0] },
      cost: { type: 'l1', weight: values.map(Math.abs) },
    })),
  };
}

/** Patches the holes of a colour picture and smooths it, thresholds that, and from there shrinks the point and sets the weights. */
async function prepareChain(backend: Backend, model: Model): Promise<void> {
  const holder = await backend.hold!();
  const [vectors, { point }] = [new Arithmetic(holder), holder];
  const [holed, rule] = [holder.scratch('holed', point.length), holder.scratch('rule', RULE.levelsAt + 8 * 8 * 3)];
  const [smoothed, guide] = ['smoothed', 'guide'].map((name) => vectors.likeX(name));
  holder.write(
    holed,
    model.point.map((value, i) => (i % 5 ? value : NaN)),
  );
  holder.write(rule, new Float64Array(rule.length).fill(1).fill(0, 1, RULE.levelsAt));
  const grids = [0, 1, 2].map((level): Grid => [1, PICTURE[0] >> level, PICTURE[1] >> level, 3]);
  const [coarse, gains] = ['coarse', 'gains'].map((name) =>
    holder.scratch(name, product(grids[1]) + product(grids[2])),
  );
  const fineGains = vectors.fill(holder.scratch('gains', point.length), 1);
  holder.smooth(
    smoothed,
    { grids, fine: vectors.patch(guide, holed, 1), coarse },
    { grids, fine: fineGains, coarse: vectors.fill(gains, 0.1) },
  );
  const bases = model.penalties.map(({ operator }) => ({ operator: operator as Basis['operator'], rule }));
  const noise = { level: 0.5 / point.unit };
  holder.thresholdBlocks(bases, smoothed, noise, guide);
  bases.forEach((basis, term) => {
    holder.shrinkBlocks(basis, guide, noise, 0.3, point);
    holder.weighBlocks(term, basis, guide, noise, 0.3);
  });
  backend.start();
}

/** The families share one problem, and so one readback. A chain has its own. */
async function compare(device: GPUDevice, families: Family[]): Promise<void> {
  const isChain = families.includes('chain');
  const model = readProblem(isChain ? chainTrial() : trialOf(families));
  const reference = new CpuBackend(model, plainWorkspace);
  const steps = (await findStepSizes(reference, model, 'cyclic', new Clock(Infinity, () => false))).map(
    ({ step }) => step,
  );
  const run = async (backend: Backend): Promise<Float64Array> => {
    try {
      backend.setSteps(steps, false);
      backend.start(model.point);
      if (isChain) await prepareChain(backend, model);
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
  if (!(error <= MOST_ERROR)) throw failedSelfCheck(describeDevice(device).name, families, error);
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
