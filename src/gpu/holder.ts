import dotShader from '../../shaders/holding/dot.wgsl?raw';
import keepSumShader from '../../shaders/holding/keep-sum.wgsl?raw';
import levelsShader from '../../shaders/holding/levels.wgsl?raw';
import mapShader from '../../shaders/holding/map.wgsl?raw';
import pyramidShader from '../../shaders/holding/pyramid.wgsl?raw';
import thresholdShader from '../../shaders/holding/threshold.wgsl?raw';
import weighShader from '../../shaders/holding/weigh.wgsl?raw';
import { COPY_DST, COPY_SRC } from '../problem/buffers.js';
import type { Floats, Operator, Term } from '../problem/model.js';
import { operatorScale } from '../problem/scaling.js';
import { FORMS, RULE, SUMS, type Factor, type Field, type Grid, type Held, type Holder } from '../solver/holder.js';
import { toF32, type Span } from './buffers.js';
import { REDUCE, type Builder, type Dispatch, type Fragment } from './dispatch.js';
import type { FaultWatcher } from './faults.js';
import { createOperator } from './operators/index.js';
import { addTo, assignTo, type GpuOperator } from './operators/operator.js';
import type { Program } from './program.js';
import type { CommandQueue } from './queue.js';
import { Routines } from './routines.js';
import { recordAt } from './term.js';

export interface Host {
  builder: Builder;
  queue: CommandQueue;
  faults: FaultWatcher;
  program: Program;
  unit: number;
  side(): number;
  replace(index: number, term: Term, wide: readonly Field[]): Promise<unknown>;
}

/** One buffer for each side of the sweep's ping-pong. */
interface GpuHeld extends Held {
  sides: readonly GPUBuffer[];
  start: number;
}

const spanned = ({ buffer, ...rest }: Span): GpuHeld => ({ ...rest, sides: [buffer, buffer] });
const callers = (buffer: GPUBuffer, { length }: Held): GpuHeld => spanned({ buffer, start: 0, length, unit: 1 });
const own = (held: Held): GpuHeld => held as GpuHeld;
const asRatio = (factor: Factor): readonly number[] => (typeof factor === 'number' ? [factor, 0, 0] : factor);

export class GpuHolder implements Holder {
  readonly point: Held;
  readonly displacement: Held;
  sums: Float32Array = new Float32Array(SUMS).fill(1);
  /** A check reads this too. */
  readonly sumsBuffer: GPUBuffer;
  private readonly routines: Routines;
  private readonly named = new Map<string, Held>();
  private readonly operators = new Map<Operator, GpuOperator>();

  constructor(
    private readonly host: Host,
    length: number,
  ) {
    const { program, unit, builder, queue, faults } = host;
    this.point = spanned({ buffer: program.shared.point, start: 0, length, unit });
    this.displacement = own({ ...this.point, sides: program.shared.u } as Held);
    this.sumsBuffer = faults.capture(() => builder.buffers.upload(this.sums));
    this.routines = new Routines(builder, queue, faults, host.side);
  }

  dual(term: number): GpuHeld {
    const { y, size, scale } = this.host.program.terms[term];
    return { sides: y, start: 0, length: size, unit: this.host.unit / scale };
  }

  field(term: number, name: Field): Held {
    return spanned(this.host.program.terms[term].fields![name]!);
  }

  async widen(index: number, term: Term, names: readonly Field[]): Promise<void> {
    await this.host.replace(index, term, names);
  }

  scratch(name: string, length: number, unit = 1): Held {
    const { builder, faults } = this.host;
    const key = `${name} ${length}`;
    if (!this.named.has(key))
      this.named.set(
        key,
        spanned({ buffer: faults.capture(() => builder.buffers.vector(length)), start: 0, length, unit }),
      );
    return { ...this.named.get(key)!, unit };
  }

  private bufferOf(held: Held): GPUBuffer {
    return own(held).sides[this.host.side()];
  }

  write(out: Held, values: Floats): void {
    this.host.queue.write(
      this.bufferOf(out),
      values instanceof Float32Array ? values : new Float32Array(values),
      4 * own(out).start,
    );
  }

  async read(source: Held, into: Floats): Promise<void> {
    const { start, length } = own(source);
    await this.host.queue.visit([this.bufferOf(source)], ([values]) =>
      into.set(values.subarray(start, start + length)),
    );
  }

  receive(out: Held, buffer: GPUBuffer): void {
    this.transfer(callers(buffer, out), out);
  }

  send(source: Held, buffer: GPUBuffer): void {
    this.transfer(source, callers(buffer, source));
  }

  /** A copy needs no bind group, so a new buffer for each frame creates nothing here. */
  private transfer(source: Held, out: Held): void {
    const [from, to] = [this.bufferOf(source), this.bufferOf(out)];
    if (!(from.usage & COPY_SRC && to.usage & COPY_DST)) return this.map(FORMS.sum, out, source, source, [0, 1, 0]);
    const [start, at, bytes] = [4 * own(source).start, 4 * own(out).start, 4 * out.length];
    this.host.queue.push([(encoder) => encoder.copyBufferToBuffer(from, start, to, at, bytes)]);
  }

  private run(
    name: string,
    vectors: Held[],
    dials: ArrayBufferView<ArrayBuffer> | undefined,
    make: (buffers: GPUBuffer[], dials: GPUBuffer) => Dispatch[],
  ): void {
    this.routines.run(
      name,
      vectors.map((each) => own(each).sides),
      dials,
      make,
    );
  }

  map(form: number, out: Held, a: Held, b: Held, [p, q, r]: readonly [Factor, Factor, number]): void {
    const { builder, program } = this.host;
    const [[keep, ...ofKeep], [gain, ...ofGain]] = [asRatio(p), asRatio(q)];
    const dials = Uint32Array.of(
      0,
      0,
      0,
      0,
      ...[out, a, b, b].map((each) => own(each).start),
      ...ofKeep,
      ...ofGain,
      Number(this.bufferOf(a) === this.bufferOf(out)),
    );
    new Float32Array(dials.buffer).set([keep, gain, r].map(toF32));
    this.run(`map ${form} ${out.length} ${ofKeep} ${ofGain}`, [out, a, b], dials, ([output, ...inputs], plan) => {
      // No buffer may be bound both to be written and to be read.
      const [first, second] = inputs.map((buffer) => (buffer === output ? program.shared.one : buffer));
      const bindings = { output, first, second, sums: this.sumsBuffer, plan };
      return builder.each([{ code: `${mapShader}\nconst FORM = ${form}u;`, bindings }], out.length);
    });
  }

  dot(sum: number, a: Held, b: Held): void {
    const { builder } = this.host;
    const count = builder.tiles(a.length).groups;
    this.run(`dot ${sum}`, [a, b, this.scratch('partials', 4 * count)], undefined, ([first, second, partials]) => [
      builder.sum([{ code: dotShader, bindings: { a: first, b: second } }, recordAt(partials, 0)], a.length),
      builder.dispatch(
        [REDUCE, { code: keepSumShader, bindings: { partials, sums: this.sumsBuffer, keeping: { count, sum } } }],
        1,
        0,
      ),
    ]);
  }

  async fetchSums(): Promise<void> {
    [this.sums] = await this.host.queue.read([this.sumsBuffer]);
  }

  apply(operator: number | Operator, input: Held, out: Held): void {
    const { builder, program } = this.host;
    const name = typeof operator === 'number' ? `term ${operator}` : `operator ${this.routines.numberOf(operator)}`;
    this.run(name, [input, out], undefined, ([from, to]) => {
      if (typeof operator === 'number') return program.terms[operator].operator.forward(from, assignTo(to));
      if (!this.operators.has(operator)) this.operators.set(operator, createOperator(operator, builder));
      return this.operators.get(operator)!.forward(from, assignTo(to));
    });
  }

  unitAfter(operator: Operator, input: Held): number {
    return input.unit * operatorScale(operator);
  }

  resample(fine: Held, coarse: Held, grid: Grid, isUp: boolean): void {
    this.run(`resample ${grid} ${isUp}`, isUp ? [coarse, fine] : [fine, coarse], undefined, ([input, output]) => {
      const fragments = [
        ...(isUp ? addTo(output, 1) : assignTo(output)),
        { code: pyramidShader, bindings: { input, pyramid: { grid } } },
      ];
      return this.host.builder.each(fragments, (isUp ? fine : coarse).length, isUp ? 8 : 32, isUp ? 'up' : 'down');
    });
  }

  private overBlocks(term: number, [guide, rule, dials]: GPUBuffer[], main: Fragment[]): Dispatch[] {
    const code = `${levelsShader}\nconst SEGMENTS = ${RULE.segments}u;\nconst LEVELS_AT = ${RULE.levelsAt}u;`;
    return this.host.program.terms[term].operator.blocks!.visit([{ code, bindings: { guide, rule, dials } }, ...main]);
  }

  weighBlocks(term: number, guide: Held, rule: Held, level: number, height: number): void {
    this.run(
      `weigh ${term}`,
      [this.field(term, 'weight'), guide, rule],
      Float32Array.of(level, height),
      ([weight, ...inputs], dials) =>
        this.overBlocks(term, [...inputs, dials], [{ code: weighShader, bindings: { weight } }]),
    );
  }

  thresholdBlocks(term: number, guide: Held, rule: Held, level: number, total: Held, count: Held): void {
    this.run(
      `threshold ${term}`,
      [total, count, guide, rule],
      Float32Array.of(level, 0),
      ([sum, shares, ...inputs], dials) =>
        this.overBlocks(term, [...inputs, dials], [{ code: thresholdShader, bindings: { total: sum, count: shares } }]),
    );
  }

  flush(): void {
    this.host.queue.flush();
  }
}
