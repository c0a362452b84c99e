/** A holder's passes over the blocks of a DCT, against a level σ for each coefficient; see solver/holder.ts. */
import levelsShader from '../../shaders/holding/levels.wgsl?raw';
import shrinkShader from '../../shaders/holding/shrink.wgsl?raw';
import thresholdShader from '../../shaders/holding/threshold.wgsl?raw';
import weighShader from '../../shaders/holding/weigh.wgsl?raw';
import type { Operator } from '../problem/model.js';
import { longestPiece } from '../problem/transforms.js';
import { RULE } from '../solver/holder.js';
import { declared, type Fragment } from './dispatch.js';

export interface Guided {
  guide: GPUBuffer;
  rule: GPUBuffer;
  dials: GPUBuffer;
  variances?: GPUBuffer;
}

const levelsOf = ({ variances, ...bindings }: Guided): Fragment[] => [
  declared({ SEGMENTS: RULE.segments, LEVELS_AT: RULE.levelsAt }),
  {
    code: levelsShader,
    bindings: {
      ...bindings,
      variances: variances ?? bindings.rule,
      noise: { isUneven: Number(variances !== undefined) },
    },
  },
];

export const weighing = (guided: Guided, weight: GPUBuffer): Fragment[] => [
  ...levelsOf(guided),
  { code: weighShader, bindings: { weight } },
];

export const shrinking = (guided: Guided, x: GPUBuffer): Fragment[] => [
  ...levelsOf(guided),
  { code: shrinkShader, bindings: { x } },
];

/** The values along the last axis that lie in one block of every operator, and so can share a count. */
export function sharingOf(operators: Operator<'blockDct'>[]): number {
  const [length] = operators.map(({ shape }) => shape[2]);
  return operators.every(({ shape, axes }) => shape[2] === length && longestPiece(axes[2].cuts) === length)
    ? length
    : 1;
}

/** For basis `index` of so many. */
export const thresholding = (
  guided: Guided,
  bindings: Record<'total' | 'count', GPUBuffer>,
  { index, bases, sharing }: Record<'index' | 'bases' | 'sharing', number>,
): Fragment[] => [
  ...levelsOf(guided),
  declared({ SHARING: sharing }),
  {
    code: thresholdShader,
    bindings: { ...bindings, order: { hasEarlier: Number(index > 0), hasLater: Number(index + 1 < bases) } },
  },
];
