/** A set's own size, against which its violations also count. Lengths are those of row-normalised outputs. */
import { strideOf, type ConvexSet, type ModelConstraint } from './model.js';

export interface Extent {
  /** A miss of this length can be as large as the set; 0 if the set has no size. */
  inner: number;
  /** The length of the set's larger members, whose rounding shows. */
  outer: number;
  /** False when the size is only the set's distance from the origin. */
  isBounded: boolean;
}

/** The median over this many blocks, so that no loose or narrow bound speaks for all. */
const SAMPLES = 63;

function blockExtent(set: ConvexSet, first: number): Extent {
  const bounded = (outer: number, spread = 1): Extent => ({ inner: outer / spread, outer, isBounded: true });
  const open = (offset: number): Extent => ({ inner: offset, outer: offset, isBounded: false });
  switch (set.kind) {
    case 'box': {
      const [lower, upper] = [set.lower[first * strideOf(set.lower)], set.upper[first * strideOf(set.upper)]];
      if (lower < upper && upper - lower < Infinity) return bounded(upper - lower);
      const nearest = Math.min(Math.abs(lower), Math.abs(upper));
      return open(nearest < Infinity ? nearest : 0);
    }
    case 'halfspace':
      return open(Math.abs(set.offset));
    case 'norm':
      return set.cone ? open(0) : bounded(set.radius, set.blockSize ** Math.max(1 / set.p - 0.5, 0));
    case 'simplex':
      return bounded(set.total, Math.sqrt(set.blockSize));
    case 'groupBall':
      return bounded(set.radius, Math.sqrt(set.size / set.groupSize));
    case 'nuclearBall':
      return bounded(set.radius, Math.sqrt(Math.min(set.rows, set.size / set.rows)));
    case 'psd':
    case 'custom':
      return open(0);
  }
}

export function setExtent({ set, weights }: ModelConstraint): Extent {
  const blocks = set.size / set.blockSize;
  const count = Math.min(blocks, SAMPLES);
  const sized: Extent[] = [];
  for (let k = 0; k < count; k++) {
    const first = Math.floor((k * blocks) / count) * set.blockSize;
    const extent = blockExtent(set, first);
    const factor = Math.sqrt(blocks / (weights?.[first] ?? 1));
    if (extent.inner > 0)
      sized.push({ inner: factor * extent.inner, outer: factor * extent.outer, isBounded: extent.isBounded });
  }
  return sized.sort((a, b) => a.inner - b.inner)[sized.length >> 1] ?? { inner: 0, outer: 0, isBounded: false };
}
