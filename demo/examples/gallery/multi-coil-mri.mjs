// MRI from eight coils and a quarter of k-space. Writes the least-squares picture, the result and the truth.
import { psnr } from 'dykstra-webgpu/imaging';
import { evaluate, fourier, groupNorm, minimize, squares, variable, wavelet } from 'dykstra-webgpu/model';
import { magnitude, mriScanner, withNoise, writeRow } from '../data/pictures.mjs';

const n = 128;
const { head, sensitivities, lines } = mriScanner(n, 8);

// A complex picture has a last axis of 2. Each coil sees it through its own sensitivity.
const scan = (picture) => fourier(picture.timesComplex(sensitivities), { axes: [1, 2], complex: true }).select(lines);
const samples = withNoise(evaluate(scan, head), 0.005);

const u = variable([n, n, 2], 'u');
const fit = squares(scan(u).minus(samples));
const sparsity = groupNorm(wavelet(u, { levels: 3, axes: [0, 1] })).times(0.004);
const result = await minimize([fit, sparsity], [], { tolerance: 1e-3 });
const plain = await minimize([fit, squares(u).times(0.02)], [], { tolerance: 1e-3 });

const pictures = [plain.value(u), result.value(u), head].map(magnitude);
const [before, after] = pictures.map(({ data }) => psnr(data, pictures[2].data).toFixed(0));
console.log(`${result.status}: ${before} dB by least squares, ${after} dB with sparse wavelets`);
await writeRow('multi-coil-mri.png', ...pictures);
