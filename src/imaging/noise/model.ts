/** Noise whose standard deviation is a level for each band and colour component, times a factor for the brightness. */
import { checkAmount, checkKeys, describe } from '../../base/messages.js';
import { ProblemError, type Brightness } from '../../index.js';
import { channelsOf, type Form } from '../layout.js';
import { rms } from '../statistics.js';

export interface NoiseModel {
  /** Rising. A band's frequency is the length of its own along the axes, each of which runs from 0 to 1. */
  frequencies: number[];
  /** At each frequency: one list for grey, or three for the colours' sum, red − blue, and red − 2 green + blue. */
  levels: number[][];
  /** On the mean of a pixel's colours. Its square is linear between the knots. */
  brightness: Brightness;
}

/** What the caller knows: whether the noise is coloured, the values are magnitudes, and the scene is blurred. */
export interface Known {
  correlated?: boolean;
  rician?: boolean;
  blurred?: boolean;
}

/** As many as `reweight` takes. */
export const MOST_KNOTS = 17;

export const whiteModel = (noise: number): NoiseModel => ({
  frequencies: [0],
  levels: [[noise]],
  brightness: { at: [0], factors: [1] },
});

/** Linear between the knots, and constant beyond them. */
export function interpolate(at: readonly number[], values: readonly number[], place: number): number {
  const next = at.findIndex((knot) => knot > place);
  if (next <= 0) return values[next === 0 ? 0 : at.length - 1];
  return values[next - 1] + ((values[next] - values[next - 1]) * (place - at[next - 1])) / (at[next] - at[next - 1]);
}

const levelAt = ({ frequencies, levels }: NoiseModel, frequency: number, component = 0): number =>
  interpolate(frequencies, levels[component] ?? levels[0], frequency);

/** For `reweight`. The blocks' means are left free, so the picture keeps its brightness. */
export const spectrumOf =
  (model: NoiseModel, form: Form) =>
  (band: number[]): number => {
    const frequency = Math.hypot(...band.slice(0, form.rank));
    return frequency && levelAt(model, frequency, Math.round((band[form.rank] ?? 0) * channelsOf(form)));
  };

export const isColoured = ({ frequencies }: NoiseModel): boolean => frequencies.length > 1;

/** The white noise that is as strong, at the picture's usual brightness. */
export const overallLevel = ({ levels }: NoiseModel): number => rms(levels.flat());

/** In any band, at any brightness. */
export const highestLevel = ({ levels, brightness }: NoiseModel): number =>
  Math.max(...levels.flat()) * Math.max(...brightness.factors);

/** With this share of the noise wherever it is above `least`, but no less than that. */
export function weakened({ frequencies, levels, brightness }: NoiseModel, share: number, least: number): NoiseModel {
  const lowered = (level: number): number => Math.max(share * level, Math.min(level, least));
  const peak = Math.max(...levels.flat());
  return {
    frequencies,
    levels: levels.map((list) => list.map(lowered)),
    brightness: {
      ...brightness,
      factors: brightness.factors.map((factor) => lowered(factor * peak) / lowered(peak) || 1),
    },
  };
}

export function checkModel(model: NoiseModel, field: string): void {
  if (typeof model !== 'object' || model === null)
    throw new ProblemError(field, `must be an earlier result's chosen.noiseModel, not ${describe(model)}`);
  checkKeys(model, ['frequencies', 'levels', 'brightness'], field);
  const checkList = (list: unknown, name: string, length?: number): void => {
    if (!Array.isArray(list) || list.length === 0 || list.length !== (length ?? list.length))
      throw new ProblemError(`${field}.${name}`, `must be a list of ${length ?? 'one or more'} numbers`);
    list.forEach((value, k) => {
      if (length === undefined && !(Number.isFinite(value) && value > (list[k - 1] ?? -Infinity)))
        throw new ProblemError(
          `${field}.${name}[${k}]`,
          `must be finite and above the one before, not ${describe(value)}`,
        );
      if (length !== undefined) checkAmount(value ?? NaN, `${field}.${name}[${k}]`);
    });
  };
  const { frequencies, levels, brightness } = model;
  checkList(frequencies, 'frequencies');
  if (!Array.isArray(levels) || ![1, 3].includes(levels.length))
    throw new ProblemError(`${field}.levels`, 'must hold one list, or three');
  levels.forEach((list, k) => checkList(list, `levels[${k}]`, frequencies.length));
  checkList(brightness?.at, 'brightness.at');
  if (brightness.at.length > MOST_KNOTS)
    throw new ProblemError(`${field}.brightness.at`, `may have at most ${MOST_KNOTS} knots`);
  checkList(brightness.factors, 'brightness.factors', brightness.at.length);
}
