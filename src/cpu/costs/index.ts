import { isConstraint, type Cost, type CostKind, type Term } from '../../problem/model.js';
import { createSet } from '../sets/index.js';
import type { Proximal } from '../step.js';
import type { Workspace } from '../workspace.js';
import type { CpuCost } from './cost.js';
import { entrywise } from './entrywise.js';
import { group } from './group.js';
import { nuclear } from './nuclear.js';
import { parametric } from './parametric.js';
import { softened } from './soft.js';

const FACTORIES: { [K in CostKind]: (cost: Cost<K>, workspace: Workspace) => CpuCost } = {
  l1: entrywise,
  squares: entrywise,
  group,
  nuclear,
  quantile: parametric,
  expectile: parametric,
  huber: parametric,
  poisson: parametric,
  linear: parametric,
};

export function createCost<K extends CostKind>(cost: Cost<K>, workspace: Workspace): CpuCost {
  return FACTORIES[cost.kind](cost, workspace);
}

export function createProximal(term: Term, workspace: Workspace): Proximal & Partial<CpuCost> {
  if (!isConstraint(term)) return createCost(term.cost, workspace);
  const set = createSet(term.set, workspace);
  return term.soft ? softened(set, term.set.size, term.soft, workspace) : set;
}
