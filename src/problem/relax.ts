import type { Posed, PosedConstraint } from './model.js';
import { isPartOfX } from './view.js';
import { everything } from './sets.js';

/**
 * The problem of breaking the hard constraints least: ½ Σ distance² over those behind an operator, while sets on x itself
 * still hold. The constraints keep their places, and nothing else has a cost.
 */
export function violationProblem(problem: Posed): Posed {
  const relax = (term: PosedConstraint): PosedConstraint => {
    if (term.soft) return { ...term, set: everything(term.set.size), soft: undefined };
    return isPartOfX(term.operator) ? term : { ...term, soft: 1 };
  };
  return { ...problem, weights: Float64Array.of(0), penalties: [], constraints: problem.constraints.map(relax) };
}
