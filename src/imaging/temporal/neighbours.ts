/** Averages a tile with the frames before it, and in a stack also with those after it, as far as the scene stood still. */
import { product } from '../../base/vectors.js';
import type { Cut, Piece } from '../frames/frame.js';
import { inSpace, seriesOf } from '../layout.js';
import { interpolate, overallLevel, type NoiseModel } from '../noise/model.js';
import type { Pieces } from '../restore/pieces.js';
import type { Survey, TileWork } from '../restore/restoration.js';
import type { FreshNoise } from './differences.js';
import { boxesOf, CELL_STATE, LIGHTS, type Filter, type History, type TileNoise } from './history.js';
import { HostFilter } from './host.js';

/** The later frames are gone through backwards for this many times at once, starting as many again further on. */
const LOOK_AHEAD = 8;
/** A history's numbers for each value, and those of the filter's scratch. */
export const [HISTORY_FOOTPRINT, SCRATCH_FOOTPRINT] = [1.5, 4];
/** Of a scene's range. It keeps the tests finite where there is no noise. */
const LEAST_NOISE = 1e-6;

type Noisy = Survey & { model: NoiseModel; fresh?: FreshNoise };

function noiseOf({ model, fresh, spread }: Noisy, sides: number[]): TileNoise {
  const [{ at, factors }, least] = [model.brightness, LEAST_NOISE * spread];
  const lights: [number, number] = [at[0], at.length > 1 ? at.at(-1)! : at[0] + spread];
  return {
    sides,
    fine: Math.max(fresh?.fine ?? overallLevel(model), least),
    coarse: [0, 1, 2].map((component) =>
      Math.max(fresh?.coarse[component] ?? Math.max(...(model.levels[component] ?? model.levels[0])), least),
    ),
    lights,
    factors: Array.from({ length: LIGHTS }, (_, k) =>
      Math.max(interpolate(at, factors, lights[0] + ((lights[1] - lights[0]) * k) / (LIGHTS - 1)), LEAST_NOISE),
    ),
  };
}

export class Neighbours<Found extends Noisy> {
  private scenes: Found[] = [];
  private frame = 0;
  /** For the pieces in use: their filter, and the frame that each history last took in. */
  private readonly states = new WeakMap<Pieces, { filter: Filter; frames: Map<string, number> }>();

  /** In a series the histories outlast the frame. */
  constructor(private readonly isSeries: boolean) {}

  /** The scenes of the frame that is next. */
  among(scenes: Found[]): this {
    this.scenes = scenes;
    return this;
  }

  get footprint(): number {
    const later = Math.min(this.scenes[0].view.time?.length ?? 0, LOOK_AHEAD + 1);
    return SCRATCH_FOOTPRINT + HISTORY_FOOTPRINT * (1 + later);
  }

  finishFrame(): void {
    this.frame++;
  }

  /** Changes the tile's first cut, and returns the share of σ² that is left in it. The times of a tile must come in order. */
  async merge(tile: TileWork<Found>, cutsFor: (found: Found) => Cut[]): Promise<Piece> {
    const [{ pieces, region, found, form }, [values]] = [tile, tile.cuts];
    if (!this.states.has(pieces)) {
      const filter = pieces.gpu ? new (await import('./device.js')).DeviceFilter(pieces.gpu) : new HostFilter();
      this.states.set(pieces, { filter, frames: new Map() });
    }
    const { filter, frames } = this.states.get(pieces)!;
    const sides = [...inSpace(form.shape.slice(0, form.rank), 1), form.shape[form.rank] ?? 1];
    const historyOf = (name: string): History => ({
      means: pieces.named(`means ${name}`, product(sides)),
      cells: pieces.named(`cells ${name}`, CELL_STATE * product(boxesOf(sides, 2))),
    });
    const laterAt = (time: number): History => historyOf(`later ${time}`);

    const { at = 0, length = 1 } = found.view.time ?? {};
    if (at % LOOK_AHEAD === 0 && at + 1 < length) {
      const series = this.scenes.filter(({ view }) => seriesOf(view) === seriesOf(found.view));
      let earlier: History | undefined;
      for (let time = Math.min(at + 2 * LOOK_AHEAD, length) - 1; time >= at; time--) {
        const [other, next] = [series[time], laterAt(Math.min(time - at, LOOK_AHEAD))];
        const cut = pieces.cut('later', { ...region, view: other.view }, cutsFor(other)[0]);
        filter.follow(noiseOf(other, sides), earlier, cut, next);
        earlier = next;
      }
    }

    const name = this.isSeries
      ? `${seriesOf(found.view)} ${region.tile.map(({ start }) => start)} ${sides}`
      : 'earlier';
    // A frame that is restored again has already gone into its history, which then starts afresh.
    const [before, noise] = [historyOf(name), noiseOf(found, sides)];
    const continues = at > 0 || frames.get(name) === this.frame - 1;
    filter.follow(noise, continues ? before : undefined, values, before);
    frames.set(name, this.frame);
    const variances = pieces.named('variances', product(sides));
    filter.combine(noise, before, at + 1 < length ? laterAt(at % LOOK_AHEAD) : undefined, values, variances);
    return variances;
  }
}
