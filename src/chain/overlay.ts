/** The data that chain operations have put in place of a model's own. It comes to the host only when that needs it. */
import { withGivenCenter } from '../problem/costs.js';
import { isConstraint, targetOf, termsOf, type Model, type Term } from '../problem/model.js';
import type { Field, Held, Holder } from '../solver/holder.js';

/** An array that lies in the backend alone. */
const HELD = 'held';

type Fields = Partial<Record<Field, Float64Array>>;

/** In the model's units. */
export async function fetchHeld(holder: Holder, held: Held): Promise<Float64Array> {
  const values = new Float64Array(held.length);
  await holder.read(held, values);
  // A GPU's largest number stands for an open bound.
  return values.map((value) => (Math.abs(value) > 1e30 && holder.fetchSums ? value * Infinity : value * held.unit));
}

export class Overlay {
  private point?: Float64Array | typeof HELD;
  private readonly terms = new Map<number, Map<Field, Float64Array | typeof HELD>>();
  /** Set once something is held. */
  private holder?: Holder;

  markPoint(holder: Holder): void {
    [this.holder, this.point] = [holder, HELD];
  }

  mark(holder: Holder, term: number, name: Field): void {
    this.holder = holder;
    this.terms.set(term, (this.terms.get(term) ?? new Map()).set(name, HELD));
  }

  has(term: number, name: Field): boolean {
    return this.terms.get(term)?.has(name) ?? false;
  }

  /** An update has replaced these. */
  forget(term: number, names: readonly string[]): void {
    for (const name of names) this.terms.get(term)?.delete(name as Field);
  }

  async fieldsOf(term: number): Promise<Fields> {
    const [fields, holder] = [this.terms.get(term) ?? new Map(), this.holder!];
    for (const [name, values] of fields)
      if (values === HELD) fields.set(name, await fetchHeld(holder, holder.field(term, name)));
    return Object.fromEntries(fields);
  }

  async onTerm<T extends Term>(index: number, term: T): Promise<T> {
    if (!this.terms.get(index)?.size) return term;
    const fields = await this.fieldsOf(index);
    const target = { ...targetOf(fields.weight ? withGivenCenter(term) : term), ...fields };
    return { ...term, [isConstraint(term) ? 'set' : 'cost']: target };
  }

  async ownPoint(): Promise<Float64Array | undefined> {
    if (this.point === HELD) this.point = await fetchHeld(this.holder!, this.holder!.point);
    return this.point;
  }

  /** The model with its terms as they now are. */
  async on(model: Model): Promise<Model> {
    if (this.terms.size === 0) return model;
    const terms = await Promise.all(termsOf(model).map((term, i) => this.onTerm(i, term)));
    return { ...model, constraints: terms.filter(isConstraint), penalties: terms.filter((term) => 'cost' in term) };
  }
}
