/** Reads a bound on the largest eigenvalue off a Lanczos run. */
import { maxAbs } from '../base/vectors.js';
import type { Tridiagonal } from './backend.js';

/** The top Ritz value of the first `size` steps, and its residual, which bounds its distance to an eigenvalue. */
function topRitzValue({ diagonal, offDiagonal }: Tridiagonal, size: number): { value: number; residual: number } {
  const scale = maxAbs(diagonal.slice(0, size));
  if (!(scale > 0)) return { value: 0, residual: 0 };
  const [alphas, betas] = [diagonal, offDiagonal].map((values) => values.slice(0, size).map((value) => value / scale));
  // The pivots of θI − T are all positive exactly when θ is above its spectrum.
  const pivots = alphas.slice();
  const factorise = (theta: number): boolean => {
    for (let k = 0; k < size; k++) {
      pivots[k] = theta - alphas[k] - (k > 0 ? betas[k - 1] ** 2 / pivots[k - 1] : 0);
      if (!(pivots[k] > 0)) return false;
    }
    return true;
  };
  let [low, high] = [1, 2 + 2 * maxAbs(betas)];
  for (let step = 0; step < 52; step++) {
    const middle = (low + high) / 2;
    if (factorise(middle)) high = middle;
    else low = middle;
  }
  // One step of inverse iteration from the first unit vector gives the Ritz vector.
  factorise(high);
  const vector = [1];
  for (let k = 1; k < size; k++) vector.push((betas[k - 1] * vector[k - 1]) / pivots[k - 1]);
  for (let k = size - 1; k >= 0; k--) vector[k] = (vector[k] + betas[k] * (vector[k + 1] ?? 0)) / pivots[k];
  return {
    value: scale * high,
    residual: (offDiagonal[size - 1] * Math.abs(vector[size - 1])) / Math.hypot(...vector),
  };
}

/** Steps after a breakdown hold only rounding noise. */
export function soundSteps({ diagonal, offDiagonal }: Tridiagonal, epsilon: number): number | undefined {
  const breakdown = offDiagonal.findIndex((beta, k) => !(beta > 32 * epsilon * maxAbs(diagonal.slice(0, k + 1))));
  return breakdown < 0 ? undefined : breakdown + 1;
}

/** The largest eigenvalue is at least this. */
export const leastTopEigenvalue = (run: Tridiagonal, epsilon: number): number =>
  topRitzValue(run, soundSteps(run, epsilon) ?? run.diagonal.length).value;

export function topEigenvalueBound(run: Tridiagonal, epsilon: number): number {
  const size = soundSteps(run, epsilon) ?? run.diagonal.length;
  const top = topRitzValue(run, size);
  // Rounding makes copies of a converged value, which spoil its residual; an earlier step then has the true one.
  let { residual } = top;
  for (let steps = size - 1; steps > 0 && residual > 32 * epsilon * top.value; steps--) {
    const earlier = topRitzValue(run, steps);
    if (earlier.value < top.value * (1 - 32 * epsilon)) break;
    residual = Math.min(residual, earlier.residual);
  }
  return top.value + residual;
}
