/** Balls and cones. Each shrinks the magnitudes |z − center|; a cone's radius then grows by the multiplier μ. */
import { expand } from '../../problem/arrays.js';
import { strideOf, type ConvexSet } from '../../problem/model.js';
import { vectorsIn } from '../vectors.js';
import type { Workspace } from '../workspace.js';
import { dualExponent, pNorm, pShrinker, type Shrinker } from './p-norm.js';
import type { CpuSet } from './set.js';
import { thresholdFinder } from './threshold.js';

/** Scales onto the sphere; a cone meets it half-way. */
function euclideanShrinker(count: number, slope: 0 | 1): Shrinker {
  return (a, radius) => {
    let sum = 0;
    for (let i = 0; i < count; i++) sum += a[i] * a[i];
    const length = Math.sqrt(sum);
    if (length <= radius) return 0;
    const mu = Math.max((length - radius) / (1 + slope), -radius);
    const factor = length > 0 ? (radius + slope * mu) / length : 0;
    for (let i = 0; i < count; i++) a[i] *= factor;
    return mu;
  };
}

/** Soft thresholding at μ. */
function sumShrinker(count: number, slope: 0 | 1, workspace: Workspace): Shrinker {
  const findThreshold = thresholdFinder(workspace, slope, 0);
  return (a, radius, guess) => {
    const mu = findThreshold(a, count, radius, guess);
    for (let i = 0; i < count; i++) a[i] = Math.max(a[i] - mu, 0);
    return mu;
  };
}

/** Clips at the level t where what is cut off equals t − radius. Cones only: the ball is a box. */
function maxShrinker(count: number, workspace: Workspace): Shrinker {
  const findThreshold = thresholdFinder(workspace, 1, 0);
  return (a, radius, guess) => {
    if (pNorm(a, count, Infinity) <= radius) return 0;
    const level = findThreshold(a, count, -radius, radius + guess);
    for (let i = 0; i < count; i++) a[i] = Math.min(a[i], level);
    return level - radius;
  };
}

function shrinkerFor(p: number, count: number, slope: 0 | 1, workspace: Workspace): Shrinker {
  if (p === 2) return euclideanShrinker(count, slope);
  if (p === 1) return sumShrinker(count, slope, workspace);
  return p === Infinity ? maxShrinker(count, workspace) : pShrinker(p, count, slope);
}

/** The data term of the imaging jobs: long enough to be worth the vector kernels. */
function wholeEuclideanBall({ size, radius, center: given }: ConvexSet<'norm'>, workspace: Workspace): CpuSet {
  const vectors = vectorsIn(workspace);
  const center = workspace.adopt(expand(given, size));
  return {
    center,
    project(z, p) {
      vectors.combine(p, z, 1, center, -1);
      const length = vectors.norm(p);
      if (length <= radius) p.set(z);
      else vectors.combine(p, center, 1, p, radius / length);
    },
    support: (w) => vectors.dot(w, center) + radius * vectors.norm(w),
  };
}

export function norm(set: ConvexSet<'norm'>, workspace: Workspace): CpuSet {
  const { size, blockSize, cone } = set;
  if (set.p === 2 && !cone && blockSize === size) return wholeEuclideanBall(set, workspace);
  const count = cone ? blockSize - 1 : blockSize;
  const shrink = shrinkerFor(set.p, count, cone ? 1 : 0, workspace);
  const magnitudes = workspace.vector(count);
  const multipliers = new Float64Array(size / blockSize);

  function projectAbout(center: Float64Array, z: Float64Array, p: Float64Array): void {
    const stride = strideOf(center);
    for (let index = 0, start = 0; start < size; index++, start += blockSize) {
      const end = start + count;
      for (let i = start; i < end; i++) magnitudes[i - start] = Math.abs(z[i] - center[i * stride]);
      const radius = cone ? z[end] - center[end * stride] : set.radius;
      const mu = (multipliers[index] = shrink(magnitudes, radius, multipliers[index]));
      if (mu === 0) {
        for (let i = start; i < start + blockSize; i++) p[i] = z[i];
        continue;
      }
      for (let i = start; i < end; i++)
        p[i] = center[i * stride] + Math.sign(z[i] - center[i * stride]) * magnitudes[i - start];
      if (cone) p[end] = center[end * stride] + (radius + mu);
    }
  }

  return {
    ...(set.p === 2 && blockSize === size && { center: workspace.adopt(set.center) }),
    project: (z, p) => projectAbout(set.center, z, p),
    support(w) {
      let total = 0;
      if (cone) {
        const inside = new Float64Array(size);
        projectAbout(Float64Array.of(0), w, inside);
        for (let i = 0; i < size; i++) w[i] -= inside[i];
      } else {
        for (let start = 0; start < size; start += blockSize) {
          for (let i = 0; i < count; i++) magnitudes[i] = Math.abs(w[start + i]);
          total += set.radius * pNorm(magnitudes, count, dualExponent(set.p));
        }
      }
      for (let i = 0; i < size; i++) total += w[i] * set.center[i * strideOf(set.center)];
      return total;
    },
  };
}
