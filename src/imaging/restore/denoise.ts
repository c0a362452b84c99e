import type { ArrayInput } from '../../index.js';
import { crop } from '../boxes.js';
import { channelsOf, layOut, readImage, type Scene } from '../layout.js';
import { noiseByBand, whiteNoise } from '../noise.js';
import { naturalRange, rangeConstraints, type Picture, type Range } from '../picture.js';
import { bandCountOf, blockSideOf, Prior } from '../prior.js';
import { Chain, mean, type Restored, type RestoreOptions } from './chain.js';

export interface RemoveNoiseOptions extends RestoreOptions {
  /** The standard deviation of white noise. Default: estimated. */
  noise?: number;
  /** Whether the noise differs from one frequency to the next, as in a JPEG. It is then estimated for each. */
  correlated?: boolean;
}

/** In units of the noise: the first estimate drops coefficients below the threshold, and weights are height / (|c| + knee). */
const WHITE = { threshold: 2.7, height: 0.7, knee: 0.3 };
/** Compression leaves noise with heavy tails, and the flattest blocks show too little of it. */
const CORRELATED_MARGIN = 1.08;

async function denoiseScene(
  chain: Chain,
  scene: Scene,
  count: number,
  levels: Float64Array,
  range: Range,
): Promise<Picture> {
  const thresholds = levels.map((level) => WHITE.threshold * level);
  const weighting = {
    heights: levels.map((level) => WHITE.height * level ** 2),
    knees: levels.map((level) => WHITE.knee * level || 1),
  };
  const overlaps = Array.from({ length: scene.rank }, () => 2 * blockSideOf(scene.rank));
  return chain.overTiles(
    scene,
    { count, overlaps, sweeps: 0 },
    async ({ tile, solve }) => {
      const point = crop(scene, tile);
      const prior = await Prior.open({ ...point, rank: scene.rank }, tile.start);
      const penalties = prior.penalties(prior.threshold(point.data, thresholds), weighting);
      return (await solve({ point, penalties, constraints: rangeConstraints(range) }).finally(() => prior.close())).x;
    },
    (tile) => crop(scene, tile).data,
  );
}

/** Removes noise from a signal, a picture or a volume. */
export async function removeNoise(image: ArrayInput, options: RemoveNoiseOptions = {}): Promise<Restored> {
  const chain = new Chain(options, ['noise', 'correlated']);
  const picture = readImage(image, 'image');
  const [layout, range] = [layOut(picture, options.axes), options.range ?? naturalRange(picture)];
  const [results, noises]: [Picture[], number[]] = [[], []];
  for (const scene of layout.scenes) {
    const byBand = options.correlated && options.noise === undefined ? noiseByBand(scene) : undefined;
    noises.push(
      byBand ? Math.sqrt(mean([...byBand].map((level) => level ** 2))) : (options.noise ?? whiteNoise(scene)),
    );
    const levels =
      byBand?.map((level) => CORRELATED_MARGIN * level) ??
      new Float64Array(bandCountOf(scene)).fill(noises.at(-1)!, channelsOf(scene));
    results.push(
      await denoiseScene(
        chain,
        scene,
        layout.scenes.length,
        levels.map((level) => chain.strength * level),
        range,
      ),
    );
  }
  return chain.conclude(layout, results, layout.scenes[0].rank, { noise: mean(noises), range });
}
