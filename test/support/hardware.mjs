// The smallest problems that reach each kernel of the hardware tuning.
import { boxBallCone, denoisingProblem, denseOperator, drawing, withNoise } from './problems.mjs';
import { seeded } from './random.mjs';

const picture = (...sides) => withNoise(drawing(...sides), 0.1);
const behind = (point, operator, cost = { type: 'l1', weight: 0.02 }) => ({ point, penalties: [{ operator, cost }] });

export function hardwareProblems() {
  const random = seeded(1);
  const dense = (rows, cols, set) => ({
    point: random.vector(cols),
    constraints: [{ operator: denseOperator(random, rows, cols), set }],
  });
  const onX = (set, length) => ({ point: random.vector(length), constraints: [{ set }] });
  const kernel = (...shape) => ({ data: random.vector(shape[0] * shape[1]), shape });
  const slopes = (groupSize, more) => ({ type: 'group', groupSize, weight: 0.05, ...more });
  const gaussian = { data: [1, 4, 6, 4, 1].flatMap((a) => [1, 3, 2].map((b) => (a * b) / 96)), shape: [5, 3] };
  const volume = { data: random.vector(9 * 8 * 7), shape: [9, 8, 7] };
  return {
    'two passes': boxBallCone(60, 300),
    'one pass for a box': dense(1030, 261, { type: 'box', upper: 0.1 }),
    'one pass for a cone': dense(2050, 258, { type: 'cone' }),
    'total variation': denoisingProblem(80),
    'total variation as a cost': behind(
      picture(30, 41),
      { type: 'gradient' },
      slopes(2, { center: random.vector(2460, 0.05) }),
    ),
    'total variation of a volume, after a box': {
      point: volume,
      penalties: [
        { cost: { type: 'l1', weight: 0.1 } },
        { operator: { type: 'gradient' }, cost: slopes(3, { weight: volume.data.map(Math.abs) }) },
      ],
    },
    'block DCT': behind(picture(32), { type: 'dct', blockSize: 8, offset: [3, 5] }),
    'block DCT in colour': {
      point: picture(37, 140, 3),
      penalties: [4, 8, 16].map((blockSize) => ({
        operator: { type: 'dct', blockSize, offset: [3, 1, 0] },
        cost: { type: 'l1', weight: 0.02 },
      })),
    },
    'block DCT of a volume': behind(volume, { type: 'dct', blockSize: 4, offset: [1, 2, 3] }),
    'total variation of each colour': behind(picture(35, 50, 3), { type: 'gradient', axes: [1, 0] }, slopes(2)),
    'a blur with interior tiles': behind(picture(70, 200), { type: 'convolution', kernel: gaussian }),
    'a fan': behind(
      picture(32),
      { type: 'radon', angles: [0, 75, 140], sourceDistance: 90 },
      { type: 'squares', weight: 0.01 },
    ),
    'a cone beam': behind(
      volume,
      { type: 'coneBeam', angles: [0, 75, 140], sourceDistance: 90 },
      { type: 'squares', weight: 0.01 },
    ),
    fourier: behind(picture(20, 32), { type: 'fourier' }, slopes(2)),
    'a transform in several legs': behind(random.vector(2500), { type: 'dct' }),
    convolution: behind(picture(32), { type: 'convolution', kernel: kernel(4, 5) }),
    'a large kernel': behind(picture(40), { type: 'convolution', kernel: kernel(21, 22) }),
    radon: behind(picture(32), { type: 'radon', angles: [0, 30, 75, 140] }, { type: 'squares', weight: 0.01 }),
    wavelet: behind(picture(32), { type: 'wavelet', name: 'db2', levels: 2 }),
    'tiled psd': onX({ type: 'psd', blockSize: 17 * 17 }, 64 * 17 * 17),
    'psd after a box': {
      point: random.vector(64),
      constraints: [{ set: { type: 'box', lower: 0 } }, { set: { type: 'psd' } }],
    },
    'a long simplex': onX({ type: 'simplex' }, 5000),
    'thousands of shares': behind(
      { data: random.vector(22 * 16), shape: [22, 4, 4] },
      { type: 'radon', angles: Array.from({ length: 190 }, (_, k) => k) },
      { type: 'squares', weight: 0.01 },
    ),
  };
}

/** Aᵀ is tiled, and from 16 rows on so is A. */
export const manyPoints = (rows = 17) => [
  boxBallCone(rows, 20),
  { data: seeded(2).vector(2100 * 20), shape: [2100, 20] },
];
