import { total } from '../../base/vectors.js';
import { targetOf, type Floats, type Operator, type Term } from '../../problem/model.js';
import { FORMS, levelsOf, SUMS } from '../../solver/holder.js';
import type { Basis, Factor, Field, Followed, Grid, Held, Holder, Noise, Pyramid } from '../../solver/holder.js';
import { createOperator } from '../operators/index.js';
import type { CpuOperator } from '../operators/operator.js';
import type { CpuTerm } from '../term.js';
import { vectorsIn } from '../vectors.js';
import { MOST_PARTS, partsFor, type Vector, type Workspace } from '../workspace.js';
import { blockLoops, type Guided } from './blocks.js';
import { entryLoops } from './entries.js';
import { pyramidLoops } from './pyramid.js';

/** Sweeps swap their pairs of vectors, so each is looked up when it is used. */
interface CpuHeld extends Held {
  vector(): Vector;
}

const held = (vector: () => Vector): CpuHeld => ({ length: vector().length, unit: 1, vector });
const of = (each: Held): Vector => (each as CpuHeld).vector();

export class CpuHolder implements Holder {
  readonly point: Held;
  readonly displacement: Held;
  readonly sums = new Float64Array(SUMS).fill(1);
  private readonly named = new Map<string, Held>();
  private readonly operators: Map<Operator, CpuOperator>;

  constructor(
    private readonly workspace: Workspace,
    private readonly terms: CpuTerm[],
    point: Vector,
    displacement: () => Vector,
  ) {
    [this.point, this.displacement] = [held(() => point), held(displacement)];
    this.operators = new Map(terms.map(({ stated, operator }) => [stated, operator]));
  }

  dual(term: number): Held {
    return held(() => this.terms[term].y);
  }

  field(term: number, name: Field): Held {
    const { data, bounds } = this.terms[term].target;
    return held(() => ({ ...data, ...bounds })[name]!);
  }

  async widen(index: number, term: Term, names: readonly Field[]): Promise<void> {
    const target = targetOf(term);
    const arrays = names.map((name) => {
      const length = target.size / (name === 'weight' ? target.blockSize : 1);
      return [name, of(this.scratch(`${name} ${index}`, length))];
    });
    this.terms[index].retarget({
      ...term,
      ['set' in term ? 'set' : 'cost']: { ...target, ...Object.fromEntries(arrays) },
    });
  }

  scratch(name: string, length: number): Held {
    const key = `${name} ${length}`;
    if (!this.named.has(key)) {
      const vector = this.workspace.vector(length);
      this.named.set(
        key,
        held(() => vector),
      );
    }
    return this.named.get(key)!;
  }

  part(whole: Held, start: number, length: number): Held {
    return held(() => of(whole).subarray(start, start + length));
  }

  borrow(): never {
    return this.receive();
  }

  write(out: Held, values: Floats): void {
    of(out).set(values);
  }

  async read(source: Held, into: Floats): Promise<void> {
    into.set(of(source));
  }

  receive(): never {
    throw new Error('the CPU cannot reach a GPUBuffer');
  }

  send(): never {
    return this.receive();
  }

  private valueOf(factor: Factor): number {
    if (typeof factor === 'number') return factor;
    const [times, above, below] = factor;
    return this.sums[below] > 0 ? (times * this.sums[above]) / this.sums[below] : 0;
  }

  map(form: number, out: Held, a: Held, b: Held, [p, q, r]: readonly [Factor, Factor, number]): void {
    const { mapEntries } = this.workspace.split(entryLoops);
    mapEntries(partsFor(out.length), out.length, form, of(out), of(a), of(b), this.valueOf(p), this.valueOf(q), r);
  }

  dot(sum: number, a: Held, b: Held): void {
    this.sums[sum] = vectorsIn(this.workspace).dot(of(a), of(b));
  }

  follow(sum: number, vectors: readonly Followed[], gain: number): void {
    const [{ followEntries }, squares] = [this.workspace.split(entryLoops), of(this.scratch('squares', MOST_PARTS))];
    this.sums.fill(0, sum, sum + 2);
    for (const { now, earlier, roots, weight } of vectors) {
      const parts = partsFor(now.length);
      this.sums[sum + 1] +=
        weight * followEntries(parts, now.length, of(now), of(earlier), roots && of(roots), gain, squares);
      this.sums[sum] += weight * total(squares.subarray(0, parts));
    }
  }

  apply(operator: number | Operator, input: Held, out: Held): void {
    (typeof operator === 'number' ? this.terms[operator].operator : this.operatorFor(operator)).apply(
      of(input),
      of(out),
    );
  }

  private operatorFor(operator: Operator): CpuOperator {
    if (!this.operators.has(operator)) this.operators.set(operator, createOperator(operator, this.workspace));
    return this.operators.get(operator)!;
  }

  unitAfter(): number {
    return 1;
  }

  recenter(shift: Held, weighed: Held | undefined, gain: number): void {
    const [{ length }, { moveCenter }] = [shift, this.workspace.split(entryLoops)];
    moveCenter(partsFor(length), length, of(this.displacement), of(shift), weighed && of(weighed), gain);
  }

  private resample(fine: Held, coarse: Held, grid: Grid, isUp: boolean): void {
    const parts = Math.min(partsFor(2 * fine.length), grid[0] * grid[1]);
    const lines = of(this.scratch('lines', parts * grid[2] * grid[3]));
    this.workspace.split(pyramidLoops).resampleGrid(parts, ...grid, of(fine), of(coarse), isUp, lines);
  }

  coarsen(pyramid: Pyramid): void {
    const levels = levelsOf(this, pyramid);
    for (let k = 1; k < levels.length; k++) this.resample(levels[k - 1], levels[k], pyramid.grids[k - 1], false);
  }

  smooth(out: Held, values: Pyramid, gains: Pyramid): void {
    this.coarsen(values);
    this.map(FORMS.product, out, values.fine, gains.fine, [0, 1, 0]);
    this.map(FORMS.product, values.coarse, values.coarse, gains.coarse, [0, 1, 0]);
    const levels = levelsOf(this, { ...values, fine: out });
    for (let k = levels.length - 1; k > 0; k--) this.resample(levels[k - 1], levels[k], values.grids[k - 1], true);
  }

  /** The first arguments of every pass over a guide's blocks. */
  private guided({ operator, rule }: Basis, guide: Held, { level, variances }: Noise): Guided {
    return [...this.operatorFor(operator).strips!, of(guide), of(rule), level, variances && of(variances)];
  }

  weighBlocks(term: number, basis: Basis, guide: Held, noise: Noise, height: number): void {
    const { weight } = this.terms[term].target.data!;
    this.workspace.split(blockLoops).weighBlocks(...this.guided(basis, guide, noise), height, weight);
  }

  shrinkBlocks(basis: Basis, guide: Held, noise: Noise, height: number, x: Held): void {
    const weights = of(this.scratch('strip weights', this.operatorFor(basis.operator).strips![3].length));
    this.workspace.split(blockLoops).shrinkBlocks(...this.guided(basis, guide, noise), height, of(x), weights);
  }

  thresholdBlocks(bases: Basis[], source: Held, noise: Noise, out: Held): void {
    const count = this.scratch('count', out.length);
    for (const each of [out, count]) vectorsIn(this.workspace).clear(of(each));
    for (const basis of bases)
      this.workspace.split(blockLoops).thresholdBlocks(...this.guided(basis, source, noise), of(out), of(count));
    this.map(FORMS.quotient, out, out, count, [0, 1, 0]);
  }

  async flush(): Promise<void> {}
}
