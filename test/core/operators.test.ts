import { describe, expect, test } from 'vitest';
import { plainWorkspace } from '../../src/cpu/workspace.js';
import { createOperator as cpuOperator } from '../../src/cpu/operators/index.js';
import { simdWorkspace } from '../../src/cpu/simd/workspace.js';
import { tuningFor } from '../../src/gpu/tuning.js';
import { applyOperator, project } from '../../src/node.js';
import { readOperator } from '../../src/problem/operators.js';
import { productWork } from '../../src/problem/work.js';
import { distance, dot, norm, sum, times, topEigenvalue, transposeTimes } from '../support/algebra.mjs';
import { matrixOf } from '../support/definitions.mjs';
import { newDevice, posingAsHardware, isOnLlvmpipe } from '../support/devices.mjs';
import { gpuProducts } from '../support/gpu-products.mjs';
import { denseOperator, sparseOperator } from '../support/problems.mjs';
import { seeded } from '../support/random.mjs';

const random = seeded(1);
const device = await newDevice();
const hardware = tuningFor(posingAsHardware(await newDevice()));
const kernel = (...shape) => ({ data: random.vector(shape.reduce((a, b) => a * b)), shape });
const blur = { data: [1, 2, 1, 2, 4, 2, 1, 2, 1], shape: [3, 3] };

const CASES = [
  ['identity', { type: 'identity' }, [7]],
  ['dense', denseOperator(random, 13, 37), [37]],
  ['dense, one entry', denseOperator(random, 1, 1), [1]],
  ['sparse', sparseOperator(random, 20, [3, 0, 7, 1, 25]), [20]],
  ['diagonal', { type: 'diagonal', values: random.vector(9) }, [9]],
  ['select', { type: 'select', mask: [0, 2, 0, 0, -1, 1] }, [6]],
  ['gradient 1-D', { type: 'gradient' }, [9]],
  ['gradient 2-D', { type: 'gradient' }, [5, 7]],
  ['gradient 3-D', { type: 'gradient' }, [3, 1, 5]],
  ['gradient of colour', { type: 'gradient', axes: [1, 0] }, [4, 5, 3]],
  ...['reflect', 'zero', 'periodic'].flatMap((boundary) => [
    [`convolution, ${boundary}`, { type: 'convolution', kernel: kernel(3, 4), boundary }, [6, 7]],
    [`convolution past the edges, ${boundary}`, { type: 'convolution', kernel: kernel(8), boundary }, [3]],
    [`convolution 3-D, ${boundary}`, { type: 'convolution', kernel: kernel(2, 3, 2), boundary }, [3, 4, 5]],
    [`convolution per channel, ${boundary}`, { type: 'convolution', kernel: kernel(2, 3), boundary }, [4, 5, 3]],
    [`separable convolution, ${boundary}`, { type: 'convolution', kernel: blur, boundary }, [6, 5]],
  ]),
  ['one-sided blur', { type: 'convolution', kernel: { data: [3, 1, 0, 0], shape: [4] } }, [9]],
  ['radon', { type: 'radon', angles: [0, 17, 45, 90, 133, 200, -60] }, [7, 10]],
  ['radon, off centre', { type: 'radon', angles: [0, 30, 100, 270], detectors: 9, center: 2.3 }, [6, 7]],
  ['radon of a stack', { type: 'radon', angles: [10, 80, 135], detectors: 19 }, [2, 18, 5]],
  ['radon, fine detectors', { type: 'radon', angles: [0, 45, 77], detectors: 31, spacing: 0.3 }, [5, 6]],
  [
    'radon of a fan',
    { type: 'radon', angles: [0, 40, 90, 200, 315], detectors: 17, center: 7.6, sourceDistance: 9 },
    [7, 9],
  ],
  [
    'radon of a wide fan',
    { type: 'radon', angles: [5, 50, 170], detectors: 9, spacing: 2.5, sourceDistance: 7 },
    [6, 6],
  ],
  ['a cone beam', { type: 'coneBeam', angles: [0, 45, 100, 250], detectors: 8, sourceDistance: 9 }, [6, 4, 5]],
  [
    'a cone beam with fine detectors, off centre',
    { type: 'coneBeam', angles: [20, 135], detectors: 9, rows: 11, center: 2.3, spacing: 0.4, sourceDistance: 6 },
    [3, 3, 4],
  ],
  [
    'a slab of a cone beam with coarse detectors',
    {
      type: 'coneBeam',
      angles: [-30, 80, 180],
      detectors: 5,
      rows: 3,
      spacing: 1.7,
      sourceDistance: 20,
      centerRow: -2.5,
      centerSlice: -3,
      sliceDistance: 0.8,
    },
    [9, 2, 17],
  ],
  [
    'a cone beam in a circle',
    { type: 'coneBeam', angles: [10, 130], detectors: 9, sourceDistance: 12, circle: true },
    [1, 8, 9],
  ],
  ['difference', { type: 'difference' }, [7]],
  ['difference of order 3', { type: 'difference', order: 3, axis: 1 }, [2, 7, 3]],
  ['sum of all', { type: 'sum' }, [3, 5]],
  ['sum of one axis', { type: 'sum', axes: [1] }, [3, 5, 3]],
  ['sum of outer axes', { type: 'sum', axes: [2, 0] }, [3, 4, 5]],
  ['sum of a long axis', { type: 'sum', axes: [0] }, [131, 2]],
  // These go through the FFT.
  ...[
    [[701], [200], 'reflect'],
    [[300], [128], 'periodic'],
    [[26, 31], [8, 7, 3], 'zero'],
    [[50, 51], [15, 14], 'reflect'],
    [[13, 12, 15], [4, 3, 5], 'zero'],
    [[27, 26, 28], [6, 7, 5], 'periodic'],
  ].map(([shape, input, boundary]) => [
    `convolution with ${shape.join(' × ')} taps, ${boundary}`,
    {
      type: 'convolution',
      kernel: {
        data: seeded(9).vector(
          shape.reduce((a, b) => a * b),
          0.1,
        ),
        shape,
      },
      boundary,
    },
    input,
  ]),
  ['dct of a prime length', { type: 'dct' }, [37]],
  ['dct of a power of two', { type: 'dct', axes: [0] }, [64, 1]],
  ['dct 3-D', { type: 'dct' }, [3, 5, 4]],
  ['dct of a long and a short axis', { type: 'dct' }, [35, 3]],
  ['dct in shifted blocks', { type: 'dct', blockSize: 8, offset: [3, 1] }, [13, 10]],
  ['dct in blocks of colour', { type: 'dct', blockSize: 8 }, [9, 5, 3]],
  ['dct in blocks, by channel', { type: 'dct', axes: [1, 0], blockSize: 4, offset: [1, 6] }, [7, 6, 3]],
  ['dct in blocks of 16', { type: 'dct', blockSize: 16, offset: [5, 0] }, [23, 19]],
  ['dct in whole blocks of 16', { type: 'dct', blockSize: 16, offset: [0, 1] }, [16, 18]],
  ['dct in blocks of a volume', { type: 'dct', blockSize: 8, offset: [1, 0, 7] }, [10, 3, 9]],
  ['dct in long blocks', { type: 'dct', blockSize: 33, offset: [5] }, [80]],
  ['wavelet', { type: 'wavelet', name: 'haar', levels: 3 }, [24]],
  ['wavelet 2-D', { type: 'wavelet', name: 'db2', levels: 2 }, [4, 12]],
  ['wavelet of two axes in three', { type: 'wavelet', name: 'db2', levels: 1, axes: [0, 2] }, [2, 3, 6]],
  ['fourier of a prime length', { type: 'fourier' }, [13]],
  ['fourier 3-D', { type: 'fourier' }, [3, 4, 1]],
  ['fourier of complex numbers', { type: 'fourier', axes: [0], complex: true }, [6, 3, 2]],
  ...[(i) => i % 24 < 8, (i) => i % 12 < 8].map((isKept, k) => [
    `fourier, and then ${k ? 'parts of' : 'whole'} lines`,
    {
      type: 'compose',
      operators: [
        { type: 'fourier' },
        { type: 'select', mask: Array.from({ length: 48 }, (_, i) => Number(isKept(i))) },
      ],
    },
    [6, 4],
  ]),
  ['fourier of many lines side by side', { type: 'fourier', axes: [0] }, [8, 35]],
  ['sum of pairs', { type: 'sum', axes: [1] }, [5, 2]],
  ['radon, few detectors', { type: 'radon', angles: [30, 100], detectors: 4 }, [8, 7]],
  [
    'compose',
    {
      type: 'compose',
      operators: [{ type: 'convolution', kernel: blur }, { type: 'gradient' }, denseOperator(random, 5, 40)],
    },
    [4, 5],
  ],
];

function onCpu(operator, workspace, x, y) {
  const map = cpuOperator(operator, workspace);
  const [forward, adjoint] = [workspace.vector(operator.rows).fill(9), workspace.vector(operator.cols)];
  map.apply(workspace.adopt(x), forward);
  map.addAdjoint(workspace.adopt(y), adjoint);
  return [forward, adjoint];
}

async function onGpu(operator, tuning, x, y) {
  const products = await gpuProducts(device, tuning, operator, x, y);
  return Promise.all([products.forward(), products.adjoint()]).finally(products.destroy);
}

function expectProducts(actual, expected, tolerance) {
  for (const k of [0, 1]) expect(distance(actual[k], expected[k])).toBeLessThanOrEqual(tolerance * norm(expected[k]));
}

describe.each(CASES)('%s', (_, input, shape) => {
  const { operator, shape: outputShape } = readOperator(input, shape, 'operator');
  const truth = matrixOf(input, shape);
  const [x, y] = [random.vector(operator.cols), random.vector(operator.rows)];
  const expected = [times(truth.matrix, x), transposeTimes(truth.matrix, y)];

  test('matches its definition and its adjoint, in plain loops and in SIMD', async () => {
    expect(outputShape).toEqual(truth.shape);
    for (const workspace of [plainWorkspace, await simdWorkspace(1e6)]) {
      const [forward, adjoint] = onCpu(operator, workspace, x, y);
      expectProducts([forward, adjoint], expected, 1e-13);
      workspace.release();
      expect(dot(forward, y)).toBeCloseTo(dot(x, adjoint), 10);
    }
  });

  test('matches on the GPU', async () => {
    expectProducts(await onGpu(operator, tuningFor(device), x, y), expected, 3e-6);
  });

  const isLight = productWork(operator) < 5000;
  test.each(['cpu', ...(isLight || isOnLlvmpipe ? ['webgpu'] : [])])('has a safe, tight γ on %s', async (backend) => {
    const problem = { point: x, shape, constraints: [{ operator: input, set: { type: 'ball', radius: 1 } }] };
    const largest = topEigenvalue(truth.matrix);
    for (const [method, margin] of [
      ['cyclic', 1.0001],
      ['accelerated', 1.12],
    ]) {
      const [{ gamma }] = (await project(problem, { backend, method, device, maxIterations: 0 })).constraints;
      expect(gamma / largest).toBeGreaterThan(1 - 1e-12);
      expect(gamma / largest).toBeLessThan(margin);
    }
  });
});

describe.each([
  { ...hardware, denseForm: 'coalesced' },
  { ...tuningFor(device), denseForm: 'serial' },
])('kernels in $denseForm form', (tuning) => {
  test.each([
    ['a square matrix', denseOperator(random, 203, 1031), 1031],
    ['a wide matrix', denseOperator(random, 3, 70_001), 70_001],
    ['a tall matrix', denseOperator(random, 9001, 5), 5],
    ['a matrix of middling width', denseOperator(random, 70, 90), 90],
    ['a sparse matrix with very long rows', sparseOperator(random, 50_000, [2, 200_000, 0, 5, 3000]), 50_000],
    ['a sparse matrix with very long columns', sparseOperator(random, 3, Array(5000).fill(2)), 3],
  ])('multiply by %s', async (_, input, cols) => {
    const { operator } = readOperator(input, [cols], 'operator');
    const [x, y] = [random.vector(cols), random.vector(operator.rows)];
    expectProducts(await onGpu(operator, tuning, x, y), onCpu(operator, plainWorkspace, x, y), 1e-5);
  });
});

// SwiftShader meets these kernels in test/hardware/kernels.
test.each(
  !isOnLlvmpipe
    ? []
    : [
        ...['reflect', 'zero', 'periodic'].flatMap((boundary) => [
          [`a row of taps, ${boundary}`, { type: 'convolution', kernel: kernel(1, 14), boundary }, [70, 700]],
          [
            `a column of taps in colour, ${boundary}`,
            { type: 'convolution', kernel: kernel(15, 1), boundary },
            [150, 140, 3],
          ],
          [`a box of taps, ${boundary}`, { type: 'convolution', kernel: kernel(3, 2, 4), boundary }, [20, 30, 210]],
        ]),
        ...[0.3, 1, 2.5].map((spacing) => [
          `parallel rays ${spacing} apart`,
          { type: 'radon', angles: Array.from({ length: 19 }, (_, k) => 21 * k - 90), spacing, center: 17.3 },
          [2, 37, 53],
        ]),
        ...[4, 8, 16].flatMap((blockSize) => [
          [`blocks of ${blockSize} in a stack`, { type: 'dct', axes: [1, 2], blockSize, offset: [1, 3] }, [2, 50, 150]],
          [`blocks of ${blockSize} in colour`, { type: 'dct', blockSize, offset: [3, 0, 0] }, [50, 135, 3]],
        ]),
      ],
)("the hardware's interior and edge paths agree with the CPU for %s", async (_, input, shape) => {
  const { operator } = readOperator(input, shape, 'operator');
  const [x, y] = [random.vector(operator.cols), random.vector(operator.rows)];
  expectProducts(await onGpu(operator, hardware, x, y), onCpu(operator, plainWorkspace, x, y), 2e-5);
});

test('a product too long for one submission is cut into several', async () => {
  const { operator } = readOperator({ type: 'convolution', kernel: kernel(3, 3) }, [100, 130], 'operator');
  const [x, y] = [random.vector(13_000), random.vector(13_000)];
  const tuning = { ...tuningFor(device), submissionWork: 1e5 };
  expectProducts(await onGpu(operator, tuning, x, y), onCpu(operator, plainWorkspace, x, y), 1e-5);
});

test('convolution places an even kernel where scipy.ndimage.convolve does', () => {
  const convolve = (weights, x) => [...applyOperator({ type: 'convolution', kernel: weights }, x).data];
  expect(convolve([1, 2, 3, 4], [0, 0, 0, 1, 0, 0, 0, 0])).toEqual([0, 1, 2, 3, 4, 0, 0, 0]);
  expect(convolve([1, 2, 3, 4, 5, 6, 7, 8], [1, 10, 100])).toEqual([1431, 864, 1008]);
});

test('a separable kernel becomes one pass per axis', () => {
  const { operator } = readOperator({ type: 'convolution', kernel: blur }, [6, 5], 'operator');
  expect(operator.stages.map((stage) => stage.kernel.length)).toEqual([3, 3]);
});

test('radon turns an off-centre Gaussian into a Gaussian, where the format says', () => {
  const bell = (offset) => Math.exp(-(offset ** 2) / 128);
  const data = new Float64Array(100 * 121).map((_, i) => bell(Math.floor(i / 121) - 40) * bell((i % 121) - 75));
  for (const angle of [0, 26.57, 45, 110]) {
    const sinogram = applyOperator({ type: 'radon', angles: [angle] }, { data, shape: [100, 121] }).data;
    const centre = 15 * Math.cos((angle * Math.PI) / 180) + 10 * Math.sin((angle * Math.PI) / 180) + 86;
    const expected = new Float64Array(172).map((_, d) => 8 * Math.sqrt(2 * Math.PI) * bell(d - centre));
    expect(distance(sinogram, expected) / norm(expected)).toBeLessThan(0.002);
    expect(sum(sinogram) / sum(data)).toBeCloseTo(1, 4);
  }
});

test('a fan gives the line integrals of an ellipse', () => {
  const [side, S, spacing, detectors, [a, b], [u0, v0]] = [96, 110, 0.8, 150, [30, 17], [9, -6]];
  const covered = (u, v) => Number(((u - u0) / a) ** 2 + ((v - v0) / b) ** 2 < 1);
  const subpixels = Array.from({ length: 64 }, (_, k) => [((k >> 3) - 3.5) / 8, ((k % 8) - 3.5) / 8]);
  const data = new Float64Array(side * side).map(
    (_, i) => sum(subpixels.map(([du, dv]) => covered((i % side) - 48 + du, 48 - Math.floor(i / side) + dv))) / 64,
  );
  for (const angle of [0, 33, 90, 222]) {
    const [cos, sin] = [Math.cos, Math.sin].map((f) => f((angle * Math.PI) / 180));
    const exact = new Float64Array(detectors).map((_, d) => {
      const shift = (d - detectors / 2) * spacing;
      const [source, way] = [
        [S * sin, -S * cos],
        [shift * cos - S * sin, shift * sin + S * cos],
      ];
      const [p, q] = [
        [(source[0] - u0) / a, (source[1] - v0) / b],
        [way[0] / a, way[1] / b],
      ];
      return (2 * norm(way) * Math.sqrt(Math.max(dot(p, q) ** 2 - dot(q, q) * (dot(p, p) - 1), 0))) / dot(q, q);
    });
    const fan = { type: 'radon', angles: [angle], detectors, spacing, sourceDistance: S };
    expect(distance(applyOperator(fan, { data, shape: [side, side] }).data, exact) / norm(exact)).toBeLessThan(0.015);
  }
});

test('a cone beam tends to the line integrals through balls, and its middle row is the fan', () => {
  const angles = [0, 33, 135, 260];
  const errors = [32, 64].map((side) => {
    const [S, spacing, middle, detectors] = [1.5 * side, 0.9, side / 2, 1.25 * side];
    const balls = [
      [1, 0.23, 0.12, -0.08, 0.19],
      [0.6, 0.17, -0.21, 0.15, -0.25],
      [0.8, 0.15, -0.1, -0.25, 0.02],
    ].map(([density, ...sizes]) => [density, ...sizes.map((size) => size * side)]);
    const data = new Float64Array(side ** 3).map((_, i) => {
      const [u, v, w] = [
        (i % side) - middle,
        middle - (Math.floor(i / side) % side),
        Math.floor(i / side ** 2) - middle,
      ];
      const covered = (radius, a, b, c) => Math.min(Math.max(radius + 0.5 - Math.hypot(u - a, v - b, w - c), 0), 1);
      return sum(balls.map(([density, ...ball]) => density * covered(...ball)));
    });
    const scan = { angles, detectors, spacing, sourceDistance: S };
    const frames = applyOperator(
      { type: 'coneBeam', rows: detectors, ...scan },
      { data, shape: [side, side, side] },
    ).data;
    const fan = applyOperator(
      { type: 'radon', ...scan },
      { data: data.subarray(middle * side ** 2, (middle + 1) * side ** 2), shape: [side, side] },
    ).data;
    const row = fan.map((_, i) => frames[((i % 4) + 0.5) * detectors ** 2 + (i >> 2)]);
    expect(distance(row, fan) / norm(fan)).toBeLessThan(1e-12);
    const exact = frames.map((_, i) => {
      const [cos, sin] = [Math.cos, Math.sin].map((f) => f((angles[Math.floor(i / detectors ** 2)] * Math.PI) / 180));
      const [shift, rise] = [i, Math.floor(i / detectors)].map((k) => ((k % detectors) - detectors / 2) * spacing);
      const way = [shift * cos - S * sin, shift * sin + S * cos, rise];
      const chords = balls.map(([density, radius, a, b, c]) => {
        const p = [a - S * sin, b + S * cos, c];
        return 2 * density * Math.sqrt(Math.max(radius ** 2 - dot(p, p) + dot(p, way) ** 2 / dot(way, way), 0));
      });
      return sum(chords);
    });
    expect(sum(frames) / sum(exact)).toBeCloseTo(1, side > 32 ? 2 : 1);
    return distance(frames, exact) / norm(exact);
  });
  // What is left is the voxels' blur of each rim, which halves with their width.
  expect(errors[1]).toBeLessThan(Math.min(0.55 * errors[0], 0.04));
});

test('a cone beam with many views and parts agrees everywhere', async () => {
  const angles = Array.from({ length: 270 }, (_, k) => 1.3 * k);
  const input = { type: 'coneBeam', angles, sourceDistance: 30, rows: 10, centerRow: 3.4 };
  const { operator } = readOperator(input, [11, 9, 21], 'operator');
  const [x, y] = [random.vector(operator.cols), random.vector(operator.rows)];
  const expected = onCpu(operator, plainWorkspace, x, y);
  expectProducts(onCpu(operator, await simdWorkspace(4e6, 2), x, y), expected, 1e-13);
  expectProducts(onCpu(operator, await simdWorkspace(4e6, 1, true), x, y), expected, 1e-5);
  expectProducts(await onGpu(operator, { ...hardware, submissionWork: 3e6 }, x, y), expected, 1e-5);
});

test.each([Infinity, 70])('radon with many views and parts agrees everywhere, from a distance of %d', async (far) => {
  const angles = Array.from({ length: 270 }, (_, k) => 1.3 * k);
  const input = { type: 'radon', angles, ...(far < Infinity && { sourceDistance: far }) };
  const { operator } = readOperator(input, [37, 70], 'operator');
  const [x, y] = [random.vector(operator.cols), random.vector(operator.rows)];
  const expected = onCpu(operator, plainWorkspace, x, y);
  expectProducts(onCpu(operator, await simdWorkspace(4e6, 2), x, y), expected, 1e-13);
  expectProducts(onCpu(operator, await simdWorkspace(4e6, 1, true), x, y), expected, 1e-5);
  expectProducts(await onGpu(operator, { ...hardware, submissionWork: 3e6 }, x, y), expected, 1e-5);
});

test('blocks of views have a safe γ without Lanczos, and step alike on both backends', async () => {
  const blocks = [[0, 60, 120], [45], [20, 135]].map((angles) => ({ type: 'radon', angles }));
  const penalties = blocks.map((operator) => ({ operator, cost: { type: 'squares', weight: 0.2, center: 3 } }));
  const problem = { point: random.vector(2 * 99), shape: [2, 9, 11], penalties };
  const [cpu, gpu] = await Promise.all(
    ['cpu', 'webgpu'].map((backend) =>
      project(problem, { backend, device, maxIterations: 6, tolerance: 0, finisher: 'off' }),
    ),
  );
  expect(distance(gpu.x, cpu.x) / norm(cpu.x)).toBeLessThan(1e-5);
  blocks.forEach((block, k) =>
    expect(cpu.penalties[k].gamma).toBeGreaterThan(topEigenvalue(matrixOf(block, [9, 11]).matrix)),
  );
});

test('db4 is orthogonal, has four vanishing moments, and starts as PyWavelets does', () => {
  const transform = (x) => applyOperator({ type: 'wavelet', name: 'db4' }, x).data;
  const x = random.vector(32);
  expect(norm(transform(x))).toBeCloseTo(norm(x), 13);
  expect(norm(transform(x.map((_, i) => (i / 8) ** 3 - i)).subarray(18, 30))).toBeLessThan(1e-13);
  expect(transform(x.map((_, i) => Number(i === 4)))[0]).toBeCloseTo(-0.0105974, 7);
});

test('a transform of a long prime length keeps its accuracy', () => {
  const length = 100_003;
  const wave = (angle) => new Float64Array(length).map((_, j) => Math.cos(angle(j)));
  const spectrum = applyOperator(
    { type: 'fourier' },
    wave((j) => (2 * Math.PI * ((777 * j) % length)) / length),
  ).data;
  const cosines = applyOperator(
    { type: 'dct' },
    wave((j) => (Math.PI * ((777 * (j + 0.5)) % (2 * length))) / length),
  ).data;
  for (const k of [777, length - 777]) spectrum[2 * k] -= Math.sqrt(length) / 2;
  cosines[777] -= Math.sqrt(length / 2);
  expect(Math.max(norm(spectrum), norm(cosines))).toBeLessThan(1e-11);
});
