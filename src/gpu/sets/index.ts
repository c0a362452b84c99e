import type { ConvexSet, SetKind } from '../../problem/model.js';
import { box } from './box.js';
import { custom } from './custom.js';
import { groupBall } from './group-ball.js';
import { halfspace } from './halfspace.js';
import { norm } from './norm.js';
import { nuclearBall } from './nuclear-ball.js';
import { psd } from './psd.js';
import type { GpuSet, SetContext } from './set.js';
import { simplex } from './simplex.js';

const FACTORIES: { [K in SetKind]: (set: ConvexSet<K>, context: SetContext) => GpuSet } = {
  box,
  halfspace,
  norm,
  simplex,
  groupBall,
  psd,
  nuclearBall,
  custom,
};

export function createSet<K extends SetKind>(set: ConvexSet<K>, context: SetContext): GpuSet {
  return FACTORIES[set.kind](set, context);
}
