/** A projector's chain operations on one backend. It knows the model's shapes; the numbers that count lie in the backend. */
import type { Clock } from '../base/clock.js';
import { ProblemError } from '../base/errors.js';
import { describe } from '../base/messages.js';
import { checkBuffer, isBuffer } from '../problem/buffers.js';
import { withGivenCenter } from '../problem/costs.js';
import { isConstraint, targetOf, termsOf, type Floats, type Model, type Term } from '../problem/model.js';
import { units } from '../problem/weights.js';
import { Arithmetic } from '../solver/arithmetic.js';
import type { Backend } from '../solver/backend.js';
import type { Field, Held, Holder } from '../solver/holder.js';
import { weighedIn } from '../solver/rounds.js';
import { Filler } from './fill.js';
import { checkSource, FINITE, Intake, type Source } from './intake.js';
import { checkLoading, type Sources } from './loading.js';
import { fetchHeld, type Overlay } from './overlay.js';
import { checkRule, Reweighter, VARIANCES } from './reweight.js';
import type { Loading, Reweighting, Snapshot, Values } from './types.js';

/** What the chain needs of the projector that it serves. */
export interface Owner {
  backend: Backend;
  overlay: Overlay;
  hasDevice: boolean;
  /** Starts the backend, if it has nothing to carry on from. */
  resume(): void;
  /** The chain has started it. */
  started(): void;
}

/** The holder's sum for a distance. */
const DISTANCE = 2;

export class Chain {
  /** Since the point was set. */
  sweeps = 0;
  /** Whether x is the point. Whoever sweeps must clear it. */
  isAtPoint = false;
  private readonly vectors: Arithmetic;
  private readonly reweighter: Reweighter;
  private readonly fillers = new Map<number, Filler>();
  /** The fields that the backend holds at full length, for each term that it has now. */
  private readonly wide = new WeakMap<Term, Field[]>();
  /** Terms whose weights were last set from the gaps in a centre, and so must be set again with the next centre. */
  private readonly gapped = new Set<number>();
  private roots?: Held;
  /** The data has changed, so momentum from earlier sweeps would mislead. */
  private isStale = false;

  constructor(
    private readonly owner: Owner,
    private readonly holder: Holder,
  ) {
    this.vectors = new Arithmetic(holder);
    this.reweighter = new Reweighter(this.vectors);
  }

  private rootsOf({ roots }: Model): Held | undefined {
    if (roots && !this.roots) this.holder.write((this.roots = this.holder.scratch('roots', roots.length)), roots);
    return this.roots;
  }

  /** out ← values of x, from the user's units. */
  private toModel(model: Model, out: Held, values: Held): Held {
    const roots = this.rootsOf(model);
    return roots ? this.vectors.multiply(out, values, roots) : this.vectors.copy(out, values);
  }

  private toUser(model: Model, out: Held, values: Held): Held {
    const roots = this.rootsOf(model);
    return roots ? this.vectors.divide(out, values, roots) : this.vectors.copy(out, values);
  }

  /** Makes room for arrays that the caller is about to overwrite. */
  private async widen(index: number, term: Term, names: Field[]): Promise<void> {
    const { holder, vectors } = this;
    const { overlay } = this.owner;
    const before = this.wide.get(term) ?? [];
    if (!names.every((name) => before.includes(name))) {
      const kept = Object.entries(await overlay.fieldsOf(index)) as [Field, Float64Array][];
      this.wide.set(term, [...new Set([...kept.map(([name]) => name), ...names])]);
      const wide = this.wide.get(term)!;
      await holder.widen(index, wide.includes('weight') ? withGivenCenter(term) : term, wide);
      for (const [name, values] of kept) {
        const field = holder.field(index, name);
        vectors.patch(field, new Intake(vectors).take(values, field.length), 0);
      }
    }
    for (const name of names) overlay.mark(holder, index, name);
    this.isStale = true;
  }

  private loadTerm(index: number, term: Term, sources: Sources, intake: Intake, gapsWeigh: boolean): void {
    const { holder, vectors } = this;
    const target: Partial<Record<Field, Float64Array>> = Object(targetOf(term));
    const open = { lower: -Infinity, upper: Infinity, weight: 0, center: 0 };
    for (const name of ['lower', 'upper', 'weight', 'center'] as const) {
      if (!sources[name]) continue;
      const field = holder.field(index, name);
      const own = isConstraint(term) && target[name]!.length === 1 ? target[name]![0] : open[name];
      vectors.patch(field, intake.take(sources[name], field.length), own);
    }
    if (!gapsWeigh) return;
    const weight = holder.field(index, 'weight');
    const isUniform = !sources.weight && target.weight!.length === 1;
    if (!sources.weight && !isUniform) vectors.copy(weight, intake.take(target.weight!, weight.length));
    const center = intake.take(sources.center!, weight.length);
    if (isUniform) vectors.patch(weight, center, 0, 0, target.weight![0]);
    else vectors.multiply(weight, weight, vectors.patch(holder.scratch('known', weight.length), center, 0, 0, 1));
  }

  async load(model: Model, data: Loading): Promise<void> {
    const { holder, vectors, owner } = this;
    const { point, duals, terms } = checkLoading(data, model, owner.overlay, owner.hasDevice);
    const [all, intake] = [termsOf(model), new Intake(vectors)];
    const gaps = new Set<number>();
    for (const [index, sources] of terms) {
      const { center } = sources;
      const hasGaps = center && (isBuffer(center) || center.some(Number.isNaN) || this.gapped.has(index));
      if (hasGaps && targetOf(all[index]).blockSize === 1) gaps.add(index);
      await this.widen(index, all[index], [...Object.keys(sources), ...(gaps.has(index) ? ['weight'] : [])] as Field[]);
    }
    if (!point) owner.resume();
    if (point) this.toModel(model, holder.point, intake.take(point, holder.point.length));
    if (point) owner.overlay.markPoint(holder);
    for (const [index, sources] of terms) this.loadTerm(index, all[index], sources, intake, gaps.has(index));
    for (const index of gaps) this.gapped.add(index);
    duals?.forEach((y, i) => {
      const dual = holder.dual(i);
      if (y) vectors.add(dual, 0, intake.take(y, dual.length), model.costScale);
      else vectors.fill(dual, 0);
    });
    if (point || duals) this.restart(duals && 'keep');
  }

  private restart(duals?: 'keep'): void {
    this.owner.backend.start(undefined, duals, 'point');
    this.owner.started();
    [this.isStale, this.isAtPoint, this.sweeps] = [false, duals === undefined, 0];
  }

  async fill(model: Model, input: Values, given: number | undefined, clock: Clock): Promise<number> {
    const { holder, vectors, owner, fillers } = this;
    const { shape, point } = model;
    const axes = given ?? shape.length;
    if (!(Number.isInteger(axes) && axes >= 1 && axes <= shape.length && axes + Number(axes < shape.length) <= 3))
      throw new ProblemError(
        'axes',
        `must count 1 to 3 of the point's axes, or 1 or 2 before its channels, not ${describe(axes)}`,
      );
    const source = checkSource(input, shape, { ...FINITE, holes: true }, 'point', owner.hasDevice);
    if (!fillers.has(axes)) fillers.set(axes, new Filler(vectors, shape, axes));
    const [values, filled] = [new Intake(vectors).take(source, point.length), vectors.likeX('guide')];
    const pause = (): Promise<void> | undefined => owner.backend.pace() ?? clock.breathe();
    const roughness = await fillers.get(axes)!.fill(values, filled, point[0] / (model.roots?.[0] ?? 1), pause);
    this.toModel(model, holder.point, filled);
    owner.overlay.markPoint(holder);
    this.restart();
    return roughness;
  }

  /** Whether the next sweep may have momentum. It is asked once for each. */
  takeMomentum(): boolean {
    const { isStale } = this;
    this.isStale = false;
    this.sweeps++;
    return !isStale;
  }

  recenter(keepDuals: boolean): void {
    const { holder, owner } = this;
    owner.resume();
    this.vectors.add(holder.point, 1, holder.displacement, 1);
    owner.overlay.markPoint(holder);
    this.restart(keepDuals ? 'keep' : undefined);
  }

  async reweight(model: Model, rule: Reweighting): Promise<void> {
    const { vectors, owner } = this;
    const all = termsOf(model);
    const chosen = checkRule(rule, model, (term) => owner.overlay.has(term, 'center'));
    const source: Source | undefined =
      rule.guide === undefined ? undefined : checkSource(rule.guide, model.shape, FINITE, 'guide', owner.hasDevice);
    const variances =
      rule.variances === undefined
        ? undefined
        : checkSource(rule.variances, model.shape, VARIANCES, 'variances', owner.hasDevice);
    const weigh = this.reweighter.plan(rule, chosen, model);
    owner.resume();
    for (const term of chosen.keys()) await this.widen(term, all[term], ['weight']);
    const [{ point }, intake] = [this.holder, new Intake(vectors)];
    const given = source && this.toModel(model, vectors.likeX('guide'), intake.take(source, point.length));
    const guide = given ?? (this.isAtPoint ? point : vectors.x(vectors.likeX('guide')));
    weigh(guide, variances && intake.take(variances, point.length));
  }

  /** ‖x − point‖ in the user's units, and over the entries that count, where that differs from the backend's own. */
  async plainDistance(model: Model): Promise<number | undefined> {
    const isMixed = model.free && !model.isAllFree;
    if (!model.roots && !isMixed) return undefined;
    const { holder } = this;
    const move = this.toUser(model, this.vectors.likeX('guide'), holder.displacement);
    if (isMixed) this.vectors.multiply(move, move, weighedIn(holder));
    holder.dot(DISTANCE, move, move);
    await holder.fetchSums?.();
    return move.unit * Math.sqrt(holder.sums[DISTANCE]);
  }

  async read(model: Model, into: Floats | GPUBuffer): Promise<void> {
    const { holder, vectors, owner } = this;
    const { length } = holder.point;
    if (isBuffer(into) && !owner.hasDevice)
      throw new ProblemError('into', "a GPUBuffer needs the options backend: 'webgpu' and device");
    if (isBuffer(into)) checkBuffer(into, length, 'into', 'out');
    else if (!(into instanceof Float32Array || into instanceof Float64Array) || into.length !== length)
      throw new ProblemError('into', `must be a GPUBuffer, or a Float32Array or Float64Array of ${length} values`);
    owner.resume();
    const outbox = vectors.x(holder.scratch('inbox', length));
    if (model.roots) this.toUser(model, outbox, outbox);
    if (isBuffer(into)) holder.send(outbox, into);
    else await holder.read(outbox, into);
  }

  async snapshot(model: Model): Promise<Snapshot> {
    const { backend, overlay } = this.owner;
    this.owner.resume();
    const [point, { displacement, duals }] = [await fetchHeld(this.holder, this.holder.point), await backend.read()];
    const fields = await Promise.all(termsOf(model).map((_, i) => overlay.fieldsOf(i)));
    const copies = fields.map((each) =>
      Object.fromEntries(Object.entries(each).map(([name, values]) => [name, values.slice()])),
    );
    return {
      point: units.toUser(model, point),
      x: units.toUser(
        model,
        displacement.map((value, j) => value + point[j]),
      ),
      duals: units.dualsToUser(model, duals),
      constraints: copies.slice(0, model.constraints.length),
      penalties: copies.slice(model.constraints.length),
    };
  }
}
