// Full colour from a Bayer mosaic, which has one channel at each pixel. Writes the mosaic, the result and the truth.
import { psnr } from 'dykstra-webgpu/imaging';
import { gradient, groupNorm, minimize, stack, variable } from 'dykstra-webgpu/model';
import { colourScene, draw, writeRow } from '../data/pictures.mjs';

const truth = colourScene(128);
const bayer = draw(truth.shape, (row, col, channel) => channel === (row % 2) + (col % 2));
const mosaic = { ...truth, data: truth.data.map((value, i) => value * bayer.data[i]) };

// Brightness and colour share their edges, and colour changes less.
const u = variable(truth.shape, 'u');
const [red, green, blue] = [0, 1, 2].map((channel) => u.slice(null, null, channel));
const opponents = stack([red.plus(green).plus(blue).times(0.5), red.minus(green), blue.minus(green)]);
const measured = u.minus(mosaic).select(bayer).equals(0);
const result = await minimize([groupNorm(gradient(opponents, [0, 1]), 6)], [measured], { tolerance: 1e-3 });

console.log(`${result.status}: ${psnr(result.value(u).data, truth.data).toFixed(0)} dB`);
await writeRow('demosaicing.png', mosaic, result.value(u), truth);
