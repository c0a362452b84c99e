/** Checks all that `load` is given, before any of it is used. */
import { ProblemError } from '../base/errors.js';
import { checkKeys } from '../base/messages.js';
import { isBuffer } from '../problem/buffers.js';
import { isConstraint, strideOf, targetOf, termsOf, type Model, type Term } from '../problem/model.js';
import { eachChange } from '../problem/update.js';
import type { Field } from '../solver/holder.js';
import { checkSource, FINITE, type Admitted, type Source } from './intake.js';
import type { Overlay } from './overlay.js';
import type { Loading, Values } from './types.js';

export type Sources = Partial<Record<Field, Source>>;

export interface Loaded {
  point?: Source;
  duals?: (Source | undefined)[];
  terms: Map<number, Sources>;
}

const ADMITTED: Record<Field, Admitted> = {
  lower: { ...FINITE, low: -Infinity, holes: true },
  upper: { ...FINITE, high: Infinity, holes: true },
  weight: { ...FINITE, low: 0 },
  center: { ...FINITE, holes: true },
};

function fieldsOf(term: Term, path: string): Field[] {
  const { kind } = targetOf(term);
  if (kind === 'box') return ['lower', 'upper'];
  if (kind === 'l1' || kind === 'squares' || kind === 'group') return ['weight', 'center'];
  throw new ProblemError(
    path,
    'load takes the arrays of a box, or of an l1, squares or group cost without weightBelow; use update',
  );
}

/** A side that is not given is the problem's own, unless the backend holds another. */
function checkOrder(term: Term, { lower, upper }: Sources, isHeld: (name: Field) => boolean, path: string): void {
  if (!isConstraint(term) || term.set.kind !== 'box' || lower === upper) return;
  const [low, high] = [lower ?? term.set.lower, upper ?? term.set.upper];
  if (isBuffer(low) || isBuffer(high) || (!lower && isHeld('lower')) || (!upper && isHeld('upper'))) return;
  for (let i = 0; i < term.set.size; i++) {
    const [a, b] = [low[i * strideOf(low)], high[i * strideOf(high)]];
    if (a > b) throw new ProblemError(`${path}.lower`, `entry ${i} is ${a}, above the upper bound of ${b}`);
  }
}

export function checkLoading(data: Loading, model: Model, overlay: Overlay, hasDevice: boolean): Loaded {
  checkKeys(data, ['point', 'duals', 'constraints', 'penalties']);
  const all = termsOf(model);
  const check = (input: Values | undefined, shape: number[], path: string, admitted = FINITE): Source | undefined =>
    input === undefined ? undefined : checkSource(input, shape, admitted, path, hasDevice);
  if (data.duals && !(Array.isArray(data.duals) && data.duals.length === all.length))
    throw new ProblemError('duals', `must be a list of ${all.length}, one per constraint and then one per penalty`);
  const terms = new Map<number, Sources>();
  for (const list of ['constraints', 'penalties'] as const) {
    eachChange(list, model[list], data[list], (k, given, path) => {
      const term = model[list][k];
      checkKeys(given, fieldsOf(term, path), path);
      const { size, blockSize } = targetOf(term);
      const sources = Object.entries(given).map(([name, input]) => {
        const shape = name === 'weight' && blockSize > 1 ? [size / blockSize] : term.shape;
        return [name, check(input, shape, `${path}.${name}`, ADMITTED[name as Field])];
      });
      terms.set(all.indexOf(term), Object.fromEntries(sources));
      checkOrder(term, Object.fromEntries(sources), (name) => overlay.has(all.indexOf(term), name), path);
    });
  }
  return {
    point: check(data.point, model.shape, 'point'),
    duals: data.duals?.map((y, i) => check(y, all[i].shape, `duals[${i}]`)),
    terms,
  };
}
