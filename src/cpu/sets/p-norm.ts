/**
 * Projection onto a p-ball or p-cone for 1 < p < ∞, on magnitudes a.
 *
 * The answer is R·s, where R·s + μ·s^(p−1) = a entry by entry and ‖s‖ₚ = 1. R is the radius, plus μ in a cone.
 * μ is the dual norm of what is cut off, so it has the data's units and a simple bracket for every p.
 * Each entry is solved for ℓ = log u, with u the larger of s and s^(p−1): that equation is convex, and ℓ keeps
 * its precision when p is near 1 or large.
 */

export function pNorm(magnitudes: Float64Array, count: number, p: number): number {
  let largest = 0;
  for (let i = 0; i < count; i++) largest = Math.max(largest, magnitudes[i]);
  if (largest === 0 || p === Infinity) return largest;
  let sum = 0;
  for (let i = 0; i < count; i++) sum += Math.exp(p * Math.log(magnitudes[i] / largest));
  return largest * sum ** (1 / p);
}

export const dualExponent = (p: number): number => (p === Infinity ? 1 : p / (p - 1));

/** Shrinks `a` in place and returns μ. */
export type Shrinker = (a: Float64Array, radius: number, guess: number) => number;

export function pShrinker(p: number, count: number, slope: 0 | 1): Shrinker {
  const q = dualExponent(p);
  const power = Math.max(p, q) - 1;
  const [logA, logU, s] = [0, 1, 2].map(() => new Float64Array(count));
  const sums = { total: 0, fall: 0 };

  /** Solves every entry for this μ; sums ← Σ sᵖ and minus its derivative in μ. */
  function evaluate(a: Float64Array, radius: number, mu: number): void {
    const [linear, curved] = p > 2 ? [radius, mu] : [mu, radius];
    const [logLinear, logCurved] = [Math.log(linear), Math.log(curved)];
    let total = 0;
    let fall = 0;
    for (let i = 0; i < count; i++) {
      s[i] = 0;
      if (a[i] === 0) continue;
      const ceiling = Math.min(logA[i] - logLinear, (logA[i] - logCurved) / power);
      // The root is within log 2 of the ceiling; the last one is a better start when it lies in that range.
      let log = logU[i] < ceiling && logU[i] > ceiling - 0.7 ? logU[i] : ceiling;
      let [u, raised, derivative] = [0, 0, 1];
      for (let turn = 0; turn < 60; turn++) {
        u = Math.exp(log);
        raised = Math.exp(power * log);
        derivative = linear * u + power * curved * raised;
        const step = Math.min((a[i] - linear * u - curved * raised) / derivative, ceiling - log);
        log += step;
        if (Math.abs(step) * power > 1e-8) continue;
        u *= 1 + step;
        raised *= 1 + power * step;
        break;
      }
      logU[i] = log;
      s[i] = p > 2 ? u : raised;
      total += u * raised;
      fall += (u * raised * ((p > 2 ? raised : u) + slope * s[i])) / derivative;
    }
    sums.total = total;
    sums.fall = (power + 1) * fall;
  }

  return (a, radius, guess) => {
    const length = pNorm(a, count, p);
    if (length <= radius) return 0;
    let high = pNorm(a, count, q);
    if (high <= -radius) {
      a.fill(0);
      return -radius;
    }
    let low = Math.max(0, -radius, (pNorm(a, count, Infinity) - radius) / (1 + slope));
    const resolution = Number.EPSILON * high;
    const radial = (high * (length - radius)) / (length + slope * high);
    let mu = [guess, radial].find((value) => value > low && value < high) ?? low + (high - low) / 16;
    for (let i = 0; i < count; i++) logA[i] = Math.log(a[i]);
    for (let turn = 0; turn < 200; turn++) {
      evaluate(a, Math.max(radius + slope * mu, Number.MIN_VALUE), mu);
      const { total, fall } = sums;
      if (total > 1) low = mu;
      else high = mu;
      // Newton's step for total^(−1/q), which is nearly linear in μ.
      const step = (q * total * Math.expm1(Math.log(total) / q)) / fall;
      if (Math.abs(total - 1) <= 1e-14 || Math.abs(step) <= 2 * Number.EPSILON * mu || high - low <= resolution) break;
      if (mu + step > low && mu + step < high) mu += step;
      else mu = low + (high - low) / (mu + step <= low ? 16 : 2);
    }
    const reach = radius + slope * mu;
    for (let i = 0; i < count; i++) a[i] = Math.min(a[i], reach * s[i]);
    return mu;
  };
}
