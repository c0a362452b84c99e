/** What the benchmark runs, for pictures of a given side. */
import { noiseVector } from '../base/vectors.js';
import { fillHoles, gaussianKernel, reconstruct, removeBlur, removeNoise } from '../imaging/index.js';
import {
  applyOperator,
  project,
  type Constraint,
  type OperatorInput,
  type Penalty,
  type Problem,
  type ProjectOptions,
  type Report,
} from '../index.js';

type Picture = { data: Float64Array; shape: number[] };
export type Run = (
  options: Pick<ProjectOptions, 'backend' | 'device' | 'signal' | 'timeLimit'>,
) => Promise<{ status: Report['status'] }>;

/** A disc and a bar on a ramp. */
function drawing(side: number): Picture {
  const data = new Float64Array(side * side).map((_, i) => {
    const [x, y] = [(i % side) / side, i / side / side];
    return Math.hypot(x - 0.4, y - 0.4) < 0.2 ? 0.8 : Math.abs(x + y - 1.4) < 0.08 ? 0.6 : 0.2 + 0.2 * y;
  });
  return { data, shape: [side, side] };
}

function noisy({ data, shape }: Picture, sigma: number): Picture {
  const parts = [1, 2, 3].map((seed) => noiseVector(data.length, 0x2545f491 * seed));
  return { data: data.map((value, i) => value + sigma * (parts[0][i] + parts[1][i] + parts[2][i])), shape };
}

function matrix(order: number, seed: number): OperatorInput {
  const data = new Float32Array(noiseVector(order * order, 0x2545f491 + seed)).map((value) => value / Math.sqrt(order));
  return { type: 'dense', matrix: { data, shape: [order, order] } };
}

const views = (count: number): OperatorInput => ({
  type: 'radon',
  angles: Array.from({ length: count }, (_, k) => (180 * k) / count),
});

/** For each kernel, a problem whose sweep is little else. */
export function kernelsFor(side: number): Record<string, () => Problem> {
  const behind = (operator: OperatorInput, cost: Penalty['cost'] = { type: 'squares', weight: 0.01 }): Problem => ({
    point: noisy(drawing(side), 0.1),
    penalties: [{ operator, cost }],
    constraints: [],
  });
  const dense = (set: Constraint['set']): Problem => ({
    point: noiseVector(4 * side),
    constraints: [{ operator: matrix(4 * side, 1), set }],
  });
  const order = side / 2;
  return {
    [`dense ${4 * side}² with a box`]: () => dense({ type: 'box', upper: 0.1 }),
    [`dense ${4 * side}² with a 1-ball`]: () => dense({ type: 'ball', p: 1, radius: 1 }),
    'block DCT': () => behind({ type: 'dct', blockSize: 8 }, { type: 'l1', weight: 0.01 }),
    'total variation': () => behind({ type: 'gradient' }, { type: 'group', groupSize: 2, weight: 0.1 }),
    'convolution, 7 × 7': () => behind({ type: 'convolution', kernel: { data: noiseVector(49), shape: [7, 7] } }),
    'Radon, 16 views': () => behind(views(16)),
    FFT: () => behind({ type: 'fourier' }),
    [`psd of order ${order}`]: () => ({ point: noiseVector(order * order), constraints: [{ set: { type: 'psd' } }] }),
  };
}

/** Each makes its input, and returns what solves it. */
export function solvesFor(side: number): Record<string, () => Run> {
  const [truth, half] = [drawing(side), drawing(side / 2)];
  return {
    [`box, ball and cone behind ${2 * side}² matrices`]() {
      const sets: Constraint['set'][] = [
        { type: 'box', lower: -0.2, upper: 0.2 },
        { type: 'ball', radius: Math.sqrt(side) / 5 },
        { type: 'cone' },
      ];
      const problem = {
        point: noiseVector(2 * side),
        constraints: sets.map((set, k) => ({ operator: matrix(2 * side, k), set })),
      };
      return (options) => project(problem, { ...options, tolerance: 1e-3, finisher: 'off' });
    },
    [`denoise ${side}²`]() {
      const input = noisy(truth, 0.05);
      return (options) => removeNoise(input, options);
    },
    [`deblur ${side / 2}²`]() {
      const input = noisy(applyOperator({ type: 'convolution', kernel: gaussianKernel(2) }, half), 0.01);
      return (options) => removeBlur(input, { ...options, width: 2 });
    },
    [`inpaint ${side / 2}²`]() {
      const chances = noiseVector(half.data.length);
      const input = { ...half, data: half.data.map((value, i) => (chances[i] > 0 ? NaN : value)) };
      return (options) => fillHoles(input, options);
    },
    [`tomography ${side / 2}², 90 views`]() {
      const input = noisy(applyOperator(views(90), half), side / 1024);
      return (options) => reconstruct(input, options);
    },
  };
}
