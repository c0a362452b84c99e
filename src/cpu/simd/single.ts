/** The f32 build of the SIMD loops, which is loaded when it is first asked for. It has the terms that pictures use, and dense matrices. */
import {
  leavesOf,
  PARAMETRIC,
  targetOf,
  termsOf,
  type ConvexSet,
  type Cost,
  type Model,
  type Operator,
} from '../../problem/model.js';
import { magnitudeOfX, operatorScale } from '../../problem/scaling.js';

const OPERATORS = ['identity', 'dense', 'diagonal', 'gradient', 'convolution', 'blockDct', 'radon', 'coneBeam'];
const TARGETS = ['box', 'l1', 'squares', 'group', ...PARAMETRIC];
/** The loops do not rescale their data, and sums of its squares must stay well inside f32's range. */
const WIDEST_SCALE = 1e6;

const isOrdinary = (scale: number): boolean => scale === 0 || (scale < WIDEST_SCALE && scale > 1 / WIDEST_SCALE);

const hasLoops = (operator: Operator): boolean =>
  leavesOf(operator).every((leaf) => (leaf.kind === 'view' ? !leaf.isComplex : OPERATORS.includes(leaf.kind)));

const isProjected = (target: ConvexSet | Cost): boolean =>
  TARGETS.includes(target.kind) || (target.kind === 'norm' && target.p === 2);

export function suitsSingle(model: Model): boolean {
  const isCovered = termsOf(model).every(
    (term) => hasLoops(term.operator) && isOrdinary(operatorScale(term.operator)) && isProjected(targetOf(term)),
  );
  return isCovered && isOrdinary(model.costScale) && isOrdinary(magnitudeOfX(model, model.point));
}

export const singleBinary = async (): Promise<string> => (await import('./assembly/single.ts?wasm')).default;
