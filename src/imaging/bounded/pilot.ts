/** Chooses radii by finding a smooth image that fits the data. That image proves the problem feasible. */
import { applyOperator, project, type Constraint, type OperatorInput } from '../../index.js';
import type { Picture } from '../arrays.js';
import { rangeConstraints, smoothness, totalVariation, type JobOptions, type Range } from '../picture.js';

export interface Measurement {
  operator: OperatorInput;
  values: Picture;
  radius: number;
}

export interface Witness {
  totalVariation: number;
  misfit: number;
}

const FIRST_SWEEPS = 40;
const ROUND_SWEEPS = 24;
const REFIT_SWEEPS = 12;
const MOST_ROUNDS = 8;

export function fidelity({ operator, values, radius }: Measurement): Constraint {
  if (radius === 0) return { name: 'data', operator, set: { type: 'point', value: values } };
  return { name: 'data', operator, set: { type: 'ball', center: values, radius } };
}

/**
 * First fits the data alone. Then each round asks for less total variation than the best image so far, starting
 * from that image, and restores the fit, until the variation stops falling.
 */
export async function findWitness(
  start: Picture,
  data: Measurement,
  range: Range,
  { pilot }: JobOptions,
): Promise<Witness> {
  const improve = async (point: Picture, extra: Constraint[], maxIterations: number): Promise<Witness & Picture> => {
    const constraints = [...extra, fidelity(data), ...rangeConstraints(range)];
    const { x, shape } = await project({ point, constraints }, { ...pilot, maxIterations, tolerance: 1e-3 });
    const image = { data: x, shape };
    const modelled = applyOperator(data.operator, image).data;
    const misfit = Math.sqrt(modelled.reduce((sum, value, i) => sum + (value - data.values.data[i]) ** 2, 0));
    return { ...image, totalVariation: totalVariation(image), misfit };
  };
  let best = await improve(start, [], FIRST_SWEEPS);
  const fits = ({ misfit }: Witness): boolean =>
    data.radius === 0 || misfit <= Math.max(1.02 * data.radius, best.misfit);
  let cut = 0.3;
  for (let round = 0; round < MOST_ROUNDS && cut > 0.05 && !pilot?.signal?.aborted; round++) {
    const smoothed = await improve(best, [smoothness(start.shape, (1 - cut) * best.totalVariation)], ROUND_SWEEPS);
    const candidate = fits(smoothed) ? smoothed : await improve(smoothed, [], REFIT_SWEEPS);
    const gain = 1 - candidate.totalVariation / best.totalVariation;
    if (fits(candidate) && gain > 0) best = candidate;
    if (!fits(candidate) || !(gain > cut / 4)) cut /= 2;
  }
  return { totalVariation: best.totalVariation, misfit: best.misfit };
}
