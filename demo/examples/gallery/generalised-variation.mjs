// Denoising that keeps both edges and smooth ramps. Writes the noisy picture, the result and the truth.
import { psnr } from 'dykstra-webgpu/imaging';
import { gradient, groupNorm, minimize, squares, variable } from 'dykstra-webgpu/model';
import { greyScene, withNoise, writeRow } from '../data/pictures.mjs';

const truth = greyScene(128);
const noisy = withNoise(truth, 0.08);

// v follows the slope of u, so only jumps and bends cost anything.
const u = variable([128, 128], 'u');
const v = variable([128, 128, 2], 'v');
const jumps = groupNorm(gradient(u).minus(v)).times(0.08);
const bends = groupNorm(gradient(v, [0, 1]), 4).times(0.16);
const result = await minimize([squares(u.minus(noisy)), jumps, bends], [u.between(0, 1)], { tolerance: 1e-3 });

const [before, after] = [noisy, result.value(u)].map(({ data }) => psnr(data, truth.data).toFixed(0));
console.log(`${result.status}: ${before} dB noisy, ${after} dB restored`);
await writeRow('generalised-variation.png', noisy, result.value(u), truth);
