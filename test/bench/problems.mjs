// The benchmark's problems, generated from seeds. Any other name is a folder that holds a problem.json.
import { join } from 'node:path';
import { gaussianKernel, totalVariation } from '../../dist/imaging.js';
import { applyOperator, loadProblem } from '../../dist/node.js';
import { boxBallCone, denseOperator, drawing, withNoise } from '../support/problems.mjs';
import { seeded } from '../support/random.mjs';

function restoration(truth, point, data = []) {
  const groupSize = truth.shape.length === 3 ? 6 : 2;
  const smooth = {
    operator: { type: 'gradient', axes: [0, 1] },
    set: { type: 'groupBall', groupSize, radius: totalVariation(truth) },
  };
  return { point, shape: truth.shape, constraints: [...data, smooth, { set: { type: 'box', lower: 0, upper: 1 } }] };
}

function measured(truth, operator, noise) {
  const center = withNoise(applyOperator(operator, truth), noise);
  return { operator, set: { type: 'ball', center, radius: noise * Math.sqrt(center.data.length) } };
}

export const denoise = (side, channels = 1) =>
  restoration(drawing(side, side, channels), withNoise(drawing(side, side, channels), 0.1));

export const PROBLEMS = {
  'denoise 128²': () => denoise(128),
  'deblur 48²': () => {
    const data = measured(drawing(48), { type: 'convolution', kernel: gaussianKernel(0.66) }, 0.01);
    return restoration(drawing(48), data.set.center, [data]);
  },
  'inpaint 64²': () => {
    const [truth, random] = [drawing(64), seeded(1)];
    const operator = { type: 'select', mask: truth.data.map(() => Number(random.uniform() < 0.4)) };
    const point = truth.data.map((value, i) => (operator.mask[i] ? value : 0.5));
    return restoration(truth, point, [{ operator, set: { type: 'point', value: applyOperator(operator, truth) } }]);
  },
  'tomography 48²': () => {
    const radon = { type: 'radon', angles: Array.from({ length: 20 }, (_, k) => 9 * k) };
    return restoration(drawing(48), 0, [measured(drawing(48), radon, 0.1)]);
  },
  'colour 40 × 48': () => restoration(drawing(40, 48, 3), withNoise(drawing(40, 48, 3), 0.1)),
  'dense 3 × 81 × 200': () => boxBallCone(81, 200),
  'dense 3 × 400 × 1000': () => boxBallCone(400, 1000),
  'penalised denoise 128²': () => {
    const { point, shape, constraints } = denoise(128);
    const penalties = [{ operator: constraints[0].operator, cost: { type: 'group', groupSize: 2, weight: 0.08 } }];
    return { point, shape, penalties, constraints: constraints.slice(1) };
  },
  'lasso 500 × 2000': () => {
    const random = seeded(1);
    const operator = denseOperator(random, 500, 2000);
    const truth = random.vector(2000).map((value, j) => (j % 40 === 0 ? value : 0));
    const center = withNoise(applyOperator(operator, truth), 0.01);
    const penalties = [{ operator, cost: { type: 'squares', center } }, { cost: { type: 'l1', weight: 0.02 } }];
    return { point: 0, shape: [2000], weights: 0, penalties, constraints: [] };
  },
  'denoise 512²': () => denoise(512),
  'denoise 1024²': () => denoise(1024),
};

export const problemNamed = (name) => PROBLEMS[name]?.() ?? loadProblem(join(name, 'problem.json'));
