// Robust PCA parts a clip into a background of low rank and what moves. Writes a frame and its two parts.
import { l1, minimize, nuclearNorm, variable } from 'dykstra-webgpu/model';
import { clip, withNoise, writeRow } from '../data/pictures.mjs';

const frames = withNoise(clip(40, 64), 0.01);

// The nuclear norm reads each frame as one row of a matrix.
const background = variable(frames.shape, 'background');
const moving = background.times(-1).plus(frames);
const result = await minimize([nuclearNorm(background), l1(moving).times(1 / 64)], [], { tolerance: 1e-3 });

const [frame, still, walker] = [background.plus(moving), background, moving].map((all) => result.value(all.slice(20)));
const share = walker.data.filter((value) => Math.abs(value) > 0.1).length / walker.data.length;
console.log(`${result.status}: ${(100 * share).toFixed(1)}% of a frame moves`);
await writeRow('background-removal.png', frame, still, walker);
