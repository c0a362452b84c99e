/** The frames of a small clip are measured in groups, as each alone shows too little. */
import { extremesOf, seriesOf, type Scene, type View } from '../layout.js';
import type { Known } from '../noise/model.js';
import type { Removed } from '../noise/removed.js';
import { surveyNoise, type Noise, type NoiseOptions } from '../noise/survey.js';

/** One frame of this many pixels gives its noise to about 1%. */
const ENOUGH_PIXELS = 2 ** 16;

/** The times that are measured together with this one: the first, and how many. */
function groupOf({ time, rank, sides }: View): { first: number; count: number } {
  if (!time || rank !== 2) return { first: time?.at ?? 0, count: 1 };
  const count = Math.min(Math.ceil(ENOUGH_PIXELS / (sides[1] * sides[2])), time.length);
  return { first: Math.min(time.at - (time.at % count), time.length - count), count };
}

/** Those frames as one picture, each below the one before. */
function montageOf(scene: Scene): Scene {
  const [{ first, count }, { time, sides, strides }] = [groupOf(scene), scene];
  const [, rows, pixels, colours] = sides;
  const samples = new Float64Array(count * rows * pixels * colours);
  for (let line = 0, i = 0; line < count * rows; line++) {
    const start =
      scene.offset + (first + Math.floor(line / rows) - time!.at) * time!.stride + (line % rows) * strides[1];
    for (let k = 0; k < pixels * colours; k++)
      samples[i++] =
        scene.scale * scene.samples[start + Math.floor(k / colours) * strides[2] + (k % colours) * strides[3]];
  }
  return {
    samples,
    scale: 1,
    offset: 0,
    rank: 2,
    shape: scene.shape.with(0, count * rows),
    sides: sides.with(1, count * rows),
    strides: [samples.length, pixels * colours, colours, 1],
  };
}

/** Its methods return nothing for a frame that is measured alone. */
export class Groups {
  private readonly known = new Map<string, unknown>();

  /** For the next stack. */
  clear(): void {
    this.known.clear();
  }

  private once<T>(name: string, view: View, measure: (count: number) => T): T | undefined {
    const { first, count } = groupOf(view);
    const key = `${name} ${seriesOf(view)} ${first}`;
    if (count > 1 && !this.known.has(key)) this.known.set(key, measure(count));
    return this.known.get(key) as T | undefined;
  }

  noiseIn(scene: Scene, options: NoiseOptions & Known): Noise | undefined {
    return this.once('noise', scene, (count) => {
      const montage = montageOf(scene);
      const { outliers, ...noise } = surveyNoise(montage, extremesOf(montage), options, 0, 1);
      return { ...noise, outliers: outliers && { ...outliers, count: Math.round(outliers.count / count) } };
    });
  }

  /** `round` counts the results so far. */
  removedFrom(
    input: Scene,
    result: Scene,
    round: number,
    measure: (input: Scene, result: Scene) => Removed,
  ): Removed | undefined {
    return this.once(`removed ${round}`, input, () => measure(montageOf(input), montageOf(result)));
  }
}
