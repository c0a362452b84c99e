import dotShader from '../../shaders/holding/dot.wgsl?raw';
import followShader from '../../shaders/holding/follow.wgsl?raw';
import keepSumShader from '../../shaders/holding/keep-sum.wgsl?raw';
import mapShader from '../../shaders/holding/map.wgsl?raw';
import recenterShader from '../../shaders/holding/recenter.wgsl?raw';
import copyShader from '../../shaders/resident/copy.wgsl?raw';
import { COPY_DST, COPY_SRC } from '../problem/buffers.js';
import type { Floats, Operator, Term } from '../problem/model.js';
import { operatorScale } from '../problem/scaling.js';
import {
  SUMS,
  type Basis,
  type Factor,
  type Field,
  type Followed,
  type Held,
  type Holder,
  type Noise,
  type Pyramid,
} from '../solver/holder.js';
import { sharingOf, shrinking, thresholding, weighing, type Guided } from './blocks.js';
import { toF32, type Span } from './buffers.js';
import { declared, REDUCE, type Builder, type Dispatch, type Fragment } from './dispatch.js';
import type { FaultWatcher } from './faults.js';
import { createOperator } from './operators/index.js';
import { assignTo, type GpuOperator } from './operators/operator.js';
import type { Program } from './program.js';
import { descend, smooth } from './pyramid.js';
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
  /** Writes out the duals that so far only stand for 0. */
  clearDuals(): void;
  replace(index: number, term: Term, wide: readonly Field[]): Promise<unknown>;
}

/** One buffer for each side of the sweep's ping-pong. */
interface GpuHeld extends Held {
  sides: readonly GPUBuffer[];
  start: number;
}

const spanned = ({ buffer, ...rest }: Span): GpuHeld => ({ ...rest, sides: [buffer, buffer] });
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
  private readonly operators: Map<Operator, GpuOperator>;

  constructor(
    private readonly host: Host,
    length: number,
  ) {
    const { program, unit, builder, queue, faults } = host;
    this.point = spanned({ buffer: program.shared.point, start: 0, length, unit });
    this.displacement = own({ ...this.point, sides: program.shared.u } as Held);
    this.sumsBuffer = faults.capture(() => builder.buffers.upload(this.sums));
    this.operators = new Map(program.terms.map(({ stated, operator }) => [stated, operator]));
    this.routines = new Routines(builder, queue, faults, host.side);
  }

  dual(term: number): GpuHeld {
    this.host.clearDuals();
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

  part(whole: Held, start: number, length: number): GpuHeld {
    return { ...own(whole), start: own(whole).start + start, length };
  }

  borrow(buffer: GPUBuffer, length: number): Held {
    return spanned({ buffer, start: 0, length, unit: 1 });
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
    this.transfer(this.borrow(buffer, out.length), out);
  }

  send(source: Held, buffer: GPUBuffer): void {
    this.transfer(source, this.borrow(buffer, source.length));
  }

  /** A copy needs no bind group, so a new buffer for each frame creates nothing here. */
  private transfer(source: Held, out: Held): void {
    const [from, to] = [this.bufferOf(source), this.bufferOf(out)];
    const [starts, { builder, queue }] = [{ source: own(source).start, output: own(out).start }, this.host];
    if (from.usage & COPY_SRC && to.usage & COPY_DST)
      return queue.push([
        (encoder) => encoder.copyBufferToBuffer(from, 4 * starts.source, to, 4 * starts.output, 4 * out.length),
      ]);
    this.run(`copy ${Object.values(starts)} ${out.length}`, [source, out], undefined, ([input, output]) =>
      builder.each([{ code: copyShader, bindings: { source: input, output, starts } }], out.length),
    );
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

  /** Adds up the terms, and keeps the first `lanes` of their totals from this sum on. */
  private summing(
    terms: Fragment[],
    length: number,
    partials: GPUBuffer,
    keeping: Record<'sum' | 'lanes' | 'weight' | 'adds', number>,
  ): Dispatch[] {
    const { builder } = this.host;
    const bindings = { partials, sums: this.sumsBuffer, keeping: { ...keeping, count: builder.tiles(length).groups } };
    return [
      builder.sum([...terms, recordAt(partials, 0)], length),
      builder.dispatch([REDUCE, { code: keepSumShader, bindings }], 1, 0),
    ];
  }

  private partialsFor({ length }: Held): Held {
    return this.scratch('partials', 4 * this.host.builder.tiles(length).groups);
  }

  dot(sum: number, a: Held, b: Held): void {
    this.run(`dot ${sum}`, [a, b, this.partialsFor(a)], undefined, ([first, second, partials]) =>
      this.summing([{ code: dotShader, bindings: { a: first, b: second } }], a.length, partials, {
        sum,
        lanes: 1,
        weight: 1,
        adds: 0,
      }),
    );
  }

  follow(sum: number, vectors: readonly Followed[], gain: number): void {
    vectors.forEach(({ weight, ...held }, k) => {
      const all = [held.now, held.earlier, held.roots ?? held.now, this.partialsFor(held.now)];
      this.run(`follow ${sum} ${weight}`, all, Float32Array.of(gain), ([now, earlier, roots, partials], following) => {
        const terms = [
          declared({ IS_WEIGHTED: held.roots !== undefined }),
          { code: followShader, bindings: { now, earlier, roots, following } },
        ];
        return this.summing(terms, held.now.length, partials, { sum, lanes: 2, weight, adds: Number(k > 0) });
      });
    });
  }

  async fetchSums(): Promise<void> {
    [this.sums] = await this.host.queue.read([this.sumsBuffer]);
  }

  apply(operator: number | Operator, input: Held, out: Held): void {
    const stated = typeof operator === 'number' ? this.host.program.terms[operator].stated : operator;
    this.run(`apply ${this.routines.numberOf(stated)}`, [input, out], undefined, ([from, to]) =>
      this.operatorFor(stated).forward(from, assignTo(to)),
    );
  }

  private operatorFor(operator: Operator): GpuOperator {
    if (!this.operators.has(operator)) this.operators.set(operator, createOperator(operator, this.host.builder));
    return this.operators.get(operator)!;
  }

  unitAfter(operator: Operator, input: Held): number {
    return input.unit * operatorScale(operator);
  }

  recenter(shift: Held, weighed: Held | undefined, gain: number): void {
    const { builder, program } = this.host;
    const vectors = [this.displacement, shift, ...(weighed ? [weighed] : [])];
    this.run('recenter', vectors, weighed && Float32Array.of(gain), ([displacement, own, mask], recentering) => {
      const bindings = { displacement, shift: own, weighed: mask ?? program.shared.point, recentering };
      return builder.each(
        [declared({ IS_MIXED: mask !== undefined }), { code: recenterShader, bindings }],
        Math.ceil(shift.length / 4),
        4,
      );
    });
  }

  coarsen({ grids, fine, coarse }: Pyramid): void {
    this.run(`coarsen ${grids[0]}`, [fine, coarse], undefined, ([values, levels]) =>
      descend(this.host.builder, grids, { fine: values, levels, gains: values }),
    );
  }

  smooth(out: Held, { grids, ...values }: Pyramid, gains: Pyramid): void {
    const vectors = [values.fine, values.coarse, gains.coarse, gains.fine, out];
    this.run(`smooth ${grids[0]}`, vectors, undefined, ([fine, levels, coarseGains, fineGains, output]) =>
      smooth(this.host.builder, grids, { fine, levels, gains: coarseGains }, fineGains, output),
    );
  }

  /** `make` is given the buffers of `outputs`. */
  private overBlocks(
    name: string,
    { operator, rule }: Basis,
    [guide, ...outputs]: Held[],
    { level, variances, height = 0 }: Noise & { height?: number },
    make: (guided: Guided, outputs: GPUBuffer[]) => Fragment[],
  ): void {
    this.run(
      `${name} ${this.routines.numberOf(operator)}`,
      [guide, rule, variances ?? rule, ...outputs],
      Float32Array.of(level, height),
      ([source, table, uneven, ...buffers], dials) =>
        this.operatorFor(operator).blocks!.visit(
          make({ guide: source, rule: table, dials, variances: variances && uneven }, buffers),
        ),
    );
  }

  weighBlocks(term: number, basis: Basis, guide: Held, noise: Noise, height: number): void {
    this.overBlocks('weigh', basis, [guide, this.field(term, 'weight')], { ...noise, height }, (guided, [weight]) =>
      weighing(guided, weight),
    );
  }

  shrinkBlocks(basis: Basis, guide: Held, noise: Noise, height: number, x: Held): void {
    this.overBlocks('shrink', basis, [guide, x], { ...noise, height }, (guided, [values]) => shrinking(guided, values));
  }

  thresholdBlocks(bases: Basis[], source: Held, noise: Noise, out: Held): void {
    const sharing = sharingOf(bases.map(({ operator }) => operator));
    const vectors = [source, out, this.scratch('count', out.length / sharing)];
    bases.forEach((basis, index) =>
      this.overBlocks(`threshold ${index} of ${bases.length}`, basis, vectors, noise, (guided, [total, count]) =>
        thresholding(guided, { total, count }, { index, bases: bases.length, sharing }),
      ),
    );
  }

  gather(work: () => void): Promise<(encoder: GPUCommandEncoder) => void> {
    return this.host.queue.gather(work);
  }

  flush(): Promise<void> {
    return this.host.queue.submitted();
  }
}
