/** Allocates everything that a problem needs on the device, and lists the commands for each stage of a solve. */
import distancesShader from '../../shaders/sweep/distances.wgsl?raw';
import extrapolateShader from '../../shaders/sweep/extrapolate.wgsl?raw';
import foldShader from '../../shaders/sweep/fold-shares.wgsl?raw';
import advanceShader from '../../shaders/sweep/lanczos-advance.wgsl?raw';
import coefficientsShader from '../../shaders/sweep/lanczos-coefficients.wgsl?raw';
import lengthsShader from '../../shaders/sweep/lengths.wgsl?raw';
import momentumShader from '../../shaders/sweep/momentum.wgsl?raw';
import totalsShader from '../../shaders/sweep/totals.wgsl?raw';
import { MOST_SHARES } from '../problem/dispatches.js';
import { inSweepOrder, termsOf, type Model, type Term } from '../problem/model.js';
import type { Field } from '../solver/holder.js';
import { MOST_GROUPS, REDUCE, type Builder, type Dispatch, type Fragment } from './dispatch.js';
import { clear, copy, type Command } from './queue.js';
import type { Projection } from './sets/set.js';
import { GpuTerm, recordAt, type SharedVectors } from './term.js';

/** Commands for when one side of the ping-pong pairs is current. The lists have an entry for each term. */
interface Side {
  extrapolate: Dispatch[];
  steps: Projection[];
  residuals: Dispatch[][];
  /** Only for the constraints. */
  violations: Projection[];
  lengths: Dispatch;
  mark: Command;
}

const SIDES = [0, 1];

/** starts[k] is `first` plus the counts before k. */
function runningStarts(counts: number[], first: number): number[] {
  const starts = [first];
  for (const count of counts) starts.push(starts[starts.length - 1] + count);
  return starts;
}

export class Program {
  readonly shared: SharedVectors;
  readonly terms: GpuTerm[];
  /** One vec4 per term, one more per penalty for its cost, then one for x. */
  readonly totals: GPUBuffer;
  readonly addUp: Dispatch;
  readonly prepare: Dispatch[];
  readonly refresh: Command[];
  readonly openSweep: { plain: Dispatch[]; accelerated: Dispatch[] };
  readonly sides: Side[];
  private readonly opener?: GpuTerm;
  private readonly size: number;
  private readonly constraintCount: number;
  private readonly marked: GPUBuffer;
  private readonly partials: GPUBuffer;
  private readonly shares: GPUBuffer;
  private readonly shareStarts: number[];
  private readonly runStarts: number[];
  /** For each term that has been replaced: what frees that set's or cost's buffers. */
  private readonly releases = new Map<number, () => void>();

  constructor(
    model: Model,
    private readonly builder: Builder,
    unit: number,
  ) {
    const { buffers } = builder;
    const size = (this.size = model.point.length);
    this.constraintCount = model.constraints.length;
    const scratch = new Map<number, GPUBuffer>();
    const shared = (this.shared = {
      point: buffers.vector(size),
      u: SIDES.map(() => buffers.vector(size)),
      work: (length: number) => scratch.get(length) ?? scratch.set(length, buffers.vector(length)).get(length)!,
      momentum: buffers.vector(2, true),
      costScale: buffers.vector(1, true),
      one: buffers.upload(Float32Array.of(1)),
    });
    const { u, momentum, point } = shared;
    const terms = (this.terms = termsOf(model).map((term) => new GpuTerm(term, builder, shared, unit)));
    [this.opener] = inSweepOrder(model, terms);
    const marked = (this.marked = buffers.vector(size));

    this.shareStarts = runningStarts(
      terms.map((term) => term.shares),
      1,
    );
    const shareCount = this.shareStarts[terms.length];
    const shares = (this.shares = buffers.vector(shareCount));
    const isFolded = shareCount > MOST_SHARES;
    const [count, folded] = isFolded
      ? [builder.tiles(shareCount, MOST_SHARES).groups, buffers.vector(MOST_SHARES)]
      : [shareCount, shared.one];
    const fold = isFolded
      ? [builder.sum([{ code: foldShader, bindings: { shares, folded } }], shareCount, MOST_SHARES)]
      : [];
    const open = (accelerate: number): Dispatch[] => {
      const plan = { accelerate, count, isFolded: Number(isFolded) };
      return [
        ...fold,
        builder.dispatch([REDUCE, { code: momentumShader, bindings: { momentum, shares, folded, plan } }], 1, 0),
      ];
    };
    this.openSweep = { plain: open(0), accelerated: open(1) };

    const lengths = [...terms, ...terms.slice(this.constraintCount)].map((term) => term.partialCount);
    lengths.push(builder.tiles(size).groups);
    const runStarts = (this.runStarts = runningStarts(lengths, 0));
    const partials = (this.partials = buffers.vector(4 * runStarts[lengths.length]));
    const totals = (this.totals = buffers.vector(4 * lengths.length));
    const totalling = { partials, runStarts: buffers.upload(Int32Array.from(runStarts)), shares, totals };
    this.addUp = builder.dispatch(
      [REDUCE, { code: totalsShader, bindings: totalling }],
      Math.min(lengths.length, MOST_GROUPS),
      0,
    );

    this.prepare = terms.flatMap((term) => term.prepare());
    this.refresh = SIDES.flatMap((side) => [clear(u[side]), ...terms.flatMap((term) => term.pull(side))]);
    this.sides = SIDES.map((side) => ({
      extrapolate: this.opener?.extrapolates
        ? []
        : builder.each(
            [{ code: extrapolateShader, bindings: { current: u[side], older: u[1 - side], momentum } }],
            Math.ceil(size / 4),
            4,
          ),
      steps: [],
      residuals: [],
      violations: [],
      lengths: builder.sum(
        [{ code: lengthsShader, bindings: { u: u[side], marked, point } }, this.recordRun(lengths.length - 1)],
        size,
      ),
      mark: copy(u[side], marked),
    }));
    terms.forEach((_, index) => this.bindTarget(index));
  }

  /** The caller must have submitted the commands that use the old set or cost. */
  replace(index: number, term: Term, wide?: readonly Field[]): void {
    this.releases.get(index)?.();
    const release = this.builder.buffers.scoped(() => {
      this.terms[index].setTarget(term, wide);
      this.bindTarget(index);
    });
    this.releases.set(index, release);
  }

  private bindTarget(index: number): void {
    const { shares, terms, constraintCount } = this;
    const [term, slot] = [terms[index], this.shareStarts[index]];
    const [residual, cost] = [index, terms.length + index - constraintCount].map((run) => this.runStarts[run]);
    const runs = { partials: this.partials, residual, cost };
    this.sides.forEach(({ steps, residuals, violations }, side) => {
      steps[index] = term.step(side, shares, slot, false, term === this.opener);
      residuals[index] = term.measure(side, runs, false);
      if (index >= constraintCount) return;
      const [probe, misses] = [term.step(side, shares, slot, true), term.measure(side, runs, true)];
      violations[index] = (extraPasses) => [...probe(extraPasses), ...misses];
    });
  }

  /** Lanczos steps from the vector in u[0], which use x's buffers as scratch and append (α, ‖q‖) to `history`. */
  lanczos(term: number, weighted: boolean, steps: number, history: GPUBuffer): Dispatch[][] {
    const { builder, partials, marked: image, size } = this;
    const { u } = this.shared;
    const run = { groups: builder.tiles(size).groups };
    const log = builder.dispatch([REDUCE, { code: coefficientsShader, bindings: { partials, history, run } }], 1, 0);
    const [even, odd] = SIDES.map((side) => [
      ...this.terms[term].gram(u[side], image, weighted),
      builder.sum([{ code: distancesShader, bindings: { a: u[side], b: image } }, this.recordRun(0)], size),
      log,
      ...builder.each([{ code: advanceShader, bindings: { q: u[side], image, older: u[1 - side], history } }], size),
    ]);
    return Array.from({ length: steps }, (_, step) => (step % 2 === 0 ? even : odd));
  }

  private recordRun(run: number): Fragment {
    return recordAt(this.partials, this.runStarts[run]);
  }
}
