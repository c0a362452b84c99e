import { ProblemError, type ArrayInput, type Problem } from '../../index.js';
import { crop } from '../boxes.js';
import { fillSmoothly } from '../fill.js';
import { channelsOf, extremes, layOut, readImage, usualAxes, type Scene } from '../layout.js';
import { readMask } from '../mask.js';
import type { Picture, Range } from '../picture.js';
import { blockSideOf, evenWeighting, Prior } from '../prior.js';
import { Chain, mean, type Restored, type RestoreOptions, type Task } from './chain.js';

export interface FillHolesOptions extends RestoreOptions {
  /** Bright, or any label but 0, where the image is missing. NaN in the image marks holes too. */
  mask?: ArrayInput;
}

/** Each stage's weights are step · knee / (|c| + knee), in units of the picture's range. */
const [STEP, KNEES] = [0.25, [0.06, 0.06, 0.04, 0.04]];
const [ROUNDS, ROUND_SWEEPS] = [2, 5];
/** The range counts as at most this many times the roughness around the holes, so a smooth map keeps its smooth fill. */
const RANGE_PER_ROUGHNESS = 10;

/** Fills the NaN in place, and returns the roughness around them. */
async function fillScene(chain: Chain, scene: Scene): Promise<number> {
  const channels = channelsOf(scene);
  const roughness: number[] = [];
  for (let channel = 0; channel < channels; channel++) {
    const values = new Float64Array(scene.data.length / channels).map((_, i) => scene.data[i * channels + channel]);
    const missing = new Uint8Array(values.length).map((_, i) => Number(Number.isNaN(values[i])));
    if (!missing.includes(0))
      throw new ProblemError('image', 'a whole channel or slice of it is missing, so there is nothing to fill it from');
    roughness.push(await fillSmoothly(scene.shape.slice(0, scene.rank), values, missing, chain.clock));
    values.forEach((value, i) => (scene.data[i * channels + channel] = value));
  }
  return mean(roughness);
}

async function sharpenTile(
  holed: Scene,
  filled: Scene,
  unit: number,
  range: Range,
  strength: number,
  task: Task,
): Promise<Float64Array> {
  const [known, point] = [crop(holed, task.tile).data, crop(filled, task.tile)];
  const [lower, upper] = [range[0] ?? -Infinity, range[1] ?? Infinity].map((bound) =>
    known.map((value) => (Number.isNaN(value) ? bound : value)),
  );
  const prior = await Prior.open({ ...point, rank: holed.rank }, task.tile.start);
  const weightings = KNEES.map((knee) => evenWeighting(holed, strength * STEP * knee * unit ** 2, knee * unit));
  const posed = (data: Float64Array, stage: number): Problem => ({
    point: { ...point, data },
    penalties: prior.penalties(data, weightings[stage]),
    constraints: [{ name: 'known pixels', set: { type: 'box', lower, upper } }],
  });
  let problem = posed(point.data, 0);
  return task
    .withProjector(problem, async (rounds) => {
      let x = point.data;
      for (let stage = 1; stage < KNEES.length; stage++) {
        x = await rounds.run(x, ROUNDS, ROUND_SWEEPS);
        problem = posed(x, stage);
        rounds.projector.update({ penalties: problem.penalties!.map(({ cost }) => ({ weight: cost.weight })) });
      }
      x = await rounds.run(x, ROUNDS - 1, ROUND_SWEEPS);
      return (await task.solve({ ...problem, point: { ...point, data: x } }, rounds)).x;
    })
    .finally(() => prior.close());
}

/** Fills the holes of a signal, a picture or a volume, and keeps every known value exactly. */
export async function fillHoles(image: ArrayInput, options: FillHolesOptions = {}): Promise<Restored> {
  const chain = new Chain(options, ['mask']);
  const given = readImage(image, 'image', true);
  const axes = options.axes?.toUpperCase() ?? usualAxes(given.shape);
  const picture = { ...given, data: given.data.slice() };
  if (options.mask !== undefined)
    readMask(options.mask, given.shape, axes).forEach((isMissing, i) => isMissing && (picture.data[i] = NaN));
  const hasHoles = (data: Float64Array): boolean => data.some(Number.isNaN);
  if (!hasHoles(picture.data)) {
    if (options.mask === undefined)
      throw new ProblemError('mask', 'is needed, as the image has no NaN to mark its holes');
    chain.warnings.push('the mask marks nothing, so the picture is unchanged; missing pixels must be bright in it');
  }
  const [low, high] = extremes(picture.data);
  const [layout, range] = [
    layOut(picture, axes),
    options.range ?? (low >= 0 && high <= 1 ? ([0, 1] as const) : ([null, null] as const)),
  ];
  const { rank } = layout.scenes[0];
  const overlaps = Array.from({ length: rank }, () => 4 * blockSideOf(rank));
  const plan = { count: layout.scenes.length, overlaps, sweeps: KNEES.length * ROUNDS * ROUND_SWEEPS };
  const results: Picture[] = [];
  let needsReport = true;
  for (const scene of layout.scenes) {
    const filled = { ...scene, data: scene.data.slice() };
    const [least, most] = extremes(scene.data);
    const unit = Math.min(most - least, RANGE_PER_ROUGHNESS * (await fillScene(chain, filled)));
    const smooth = (tile: Task['tile']): Float64Array => crop(filled, tile).data;
    const work = async (task: Task): Promise<Float64Array> => {
      if (hasHoles(crop(scene, task.tile).data)) return sharpenTile(scene, filled, unit, range, chain.strength, task);
      if (!needsReport) return smooth(task.tile);
      needsReport = false;
      return (await task.solve({ point: crop(filled, task.tile), constraints: [] })).x;
    };
    const result = await chain.overTiles(scene, plan, work, smooth);
    scene.data.forEach((value, i) => Number.isNaN(value) || (result.data[i] = value));
    results.push(result);
  }
  // The mask covers an alpha channel too, which is carried through as it came.
  const restored = chain.conclude(layout, results, rank, { range });
  restored.data.forEach((value, i) => Number.isNaN(value) && (restored.data[i] = given.data[i]));
  return restored;
}
