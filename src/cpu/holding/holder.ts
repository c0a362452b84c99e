import { targetOf, type Floats, type Operator, type Term } from '../../problem/model.js';
import { SUMS, type Factor, type Field, type Grid, type Held, type Holder } from '../../solver/holder.js';
import { createOperator } from '../operators/index.js';
import type { CpuOperator } from '../operators/operator.js';
import type { CpuTerm } from '../term.js';
import { vectorsIn } from '../vectors.js';
import { partsFor, type Vector, type Workspace } from '../workspace.js';
import { blockLoops } from './blocks.js';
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
  private readonly operators = new Map<Operator, CpuOperator>();

  constructor(
    private readonly workspace: Workspace,
    private readonly terms: CpuTerm[],
    point: Vector,
    displacement: () => Vector,
  ) {
    [this.point, this.displacement] = [held(() => point), held(displacement)];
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

  apply(operator: number | Operator, input: Held, out: Held): void {
    if (typeof operator === 'number') return this.terms[operator].operator.apply(of(input), of(out));
    if (!this.operators.has(operator)) this.operators.set(operator, createOperator(operator, this.workspace));
    this.operators.get(operator)!.apply(of(input), of(out));
  }

  unitAfter(): number {
    return 1;
  }

  resample(fine: Held, coarse: Held, grid: Grid, isUp: boolean): void {
    const parts = Math.min(partsFor(2 * fine.length), grid[0] * grid[1]);
    const lines = of(this.scratch('lines', parts * grid[2] * grid[3]));
    this.workspace.split(pyramidLoops).resampleGrid(parts, ...grid, of(fine), of(coarse), isUp, lines);
  }

  weighBlocks(term: number, guide: Held, rule: Held, level: number, height: number): void {
    const { operator, target } = this.terms[term];
    this.workspace
      .split(blockLoops)
      .weighBlocks(...operator.strips!, of(guide), of(rule), level, height, target.data!.weight);
  }

  thresholdBlocks(term: number, guide: Held, rule: Held, level: number, total: Held, count: Held): void {
    const { strips } = this.terms[term].operator;
    this.workspace.split(blockLoops).thresholdBlocks(...strips!, of(guide), of(rule), level, of(total), of(count));
  }

  flush(): void {}
}
