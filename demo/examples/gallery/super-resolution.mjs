// Twice the resolution from three shifted, blurred frames. Writes one frame, the result and the truth.
import { gaussianKernel, psnr } from 'dykstra-webgpu/imaging';
import { convolve, evaluate, gradient, groupNorm, minimize, squares, stack, variable } from 'dykstra-webgpu/model';
import { greyScene, withNoise, writeRow } from '../data/pictures.mjs';

// Each frame has every other pixel of the blurred scene, from a corner of its own.
function camera(scene) {
  const blurred = convolve(scene, gaussianKernel(1));
  const frameAt = (k) => blurred.slice([k >> 1, null, 2], [k & 1, null, 2]);
  return stack([0, 1, 2].map(frameAt), 0);
}

const truth = greyScene(128);
const frames = withNoise(evaluate(camera, truth), 0.01);

const u = variable(truth.shape, 'u');
const costs = [squares(camera(u).minus(frames)), groupNorm(gradient(u)).times(0.002)];
const result = await minimize(costs, [u.between(0, 1)], { tolerance: 1e-3 });

console.log(`${result.status}: ${psnr(result.value(u).data, truth.data).toFixed(0)} dB`);
await writeRow(
  'super-resolution.png',
  evaluate((all) => all.slice(0), frames),
  result.value(u),
  truth,
);
