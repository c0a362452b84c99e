/** Allocates everything that a problem needs on the device, and lists the commands for each stage of a solve. */
import distancesShader from '../../shaders/sweep/distances.wgsl?raw';
import extrapolateShader from '../../shaders/sweep/extrapolate.wgsl?raw';
import advanceShader from '../../shaders/sweep/lanczos-advance.wgsl?raw';
import coefficientsShader from '../../shaders/sweep/lanczos-coefficients.wgsl?raw';
import lengthsShader from '../../shaders/sweep/lengths.wgsl?raw';
import momentumShader from '../../shaders/sweep/momentum.wgsl?raw';
import partialsShader from '../../shaders/sweep/partials.wgsl?raw';
import totalsShader from '../../shaders/sweep/totals.wgsl?raw';
import type { Model } from '../problem/model.js';
import { GpuConstraint, type SharedVectors } from './constraint.js';
import { MOST_GROUPS, REDUCE, type Builder, type Dispatch, type Fragment } from './dispatch.js';
import { clear, copy, type Command } from './queue.js';
import type { Projection } from './sets/set.js';

/** Commands for when one side of the ping-pong pairs is current. */
interface Side {
  extrapolate: Dispatch[];
  steps: Projection[];
  measure: Dispatch[];
  violations: Projection;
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
  readonly constraints: GpuConstraint[];
  /** One vec4 per constraint, then one for x. */
  readonly totals: GPUBuffer;
  readonly prepare: Dispatch[];
  readonly refresh: Command[];
  readonly openSweep: { plain: Dispatch; accelerated: Dispatch };
  readonly sides: Side[];
  private readonly size: number;
  private readonly marked: GPUBuffer;
  private readonly partials: GPUBuffer;

  constructor(
    model: Model,
    private readonly builder: Builder,
    unit: number,
  ) {
    const { buffers } = builder;
    const size = (this.size = model.point.length);
    const longest = model.constraints.reduce(
      (most, c) => Math.max(most, c.operator.kind === 'identity' ? 0 : c.set.size),
      0,
    );
    const shared = (this.shared = {
      point: buffers.vector(size),
      u: SIDES.map(() => buffers.vector(size)),
      work: buffers.vector(longest),
      momentum: buffers.vector(2, true),
      one: buffers.upload(Float32Array.of(1)),
    });
    const { u, momentum } = shared;
    const constraints = (this.constraints = model.constraints.map(
      (each) => new GpuConstraint(each, builder, shared, unit),
    ));
    this.marked = buffers.vector(size);

    const shareStarts = runningStarts(
      constraints.map(({ set }) => set.shares),
      1,
    );
    const shareCount = shareStarts[constraints.length];
    const shares = buffers.vector(shareCount);
    const open = (accelerate: number): Dispatch =>
      builder.dispatch(
        [REDUCE, { code: momentumShader, bindings: { momentum, shares, plan: { accelerate, shareCount } } }],
        1,
        0,
      );
    this.openSweep = { plain: open(0), accelerated: open(1) };

    const lengths = [...constraints.map((constraint) => constraint.size), size];
    const runStarts = runningStarts(
      lengths.map((length) => builder.tiles(length).groups),
      0,
    );
    const partials = (this.partials = buffers.vector(4 * runStarts[lengths.length]));
    const totals = (this.totals = buffers.vector(4 * lengths.length));
    const totalling = { partials, runStarts: buffers.upload(Int32Array.from(runStarts)), shares, totals };
    const addUp = builder.dispatch(
      [REDUCE, { code: totalsShader, bindings: totalling }],
      Math.min(lengths.length, MOST_GROUPS),
      0,
    );
    const residuals = (side: number, afterProbe: boolean): Dispatch[][] =>
      constraints.map((constraint, i) => constraint.measure(side, this.recordAt(runStarts[i]), afterProbe));

    this.prepare = constraints.flatMap((constraint) => constraint.prepare());
    this.refresh = SIDES.flatMap((side) => [
      clear(u[side]),
      ...constraints.flatMap((constraint) => constraint.pull(side)),
    ]);
    this.sides = SIDES.map((side) => {
      const moving = { code: extrapolateShader, bindings: { current: u[side], older: u[1 - side], momentum } };
      const probes = constraints.map((constraint, i) => constraint.step(side, shares, shareStarts[i], true));
      const misses = residuals(side, true);
      return {
        extrapolate: builder.each([moving], Math.ceil(size / 4), 4),
        steps: constraints.map((constraint, i) => constraint.step(side, shares, shareStarts[i], false)),
        measure: [
          ...residuals(side, false).flat(),
          builder.sum(
            [
              { code: lengthsShader, bindings: { u: u[side], marked: this.marked, point: shared.point } },
              this.recordAt(runStarts[constraints.length]),
            ],
            size,
          ),
          addUp,
        ],
        violations: (extraPasses) => [...probes.flatMap((probe, i) => [...probe(extraPasses), ...misses[i]]), addUp],
        mark: copy(u[side], this.marked),
      };
    });
  }

  /** Lanczos steps from the vector in u[0], which use x's buffers as scratch and append (α, ‖q‖) to `history`. */
  lanczos(constraint: number, weighted: boolean, steps: number, history: GPUBuffer): Dispatch[][] {
    const { builder, partials, marked: image, size } = this;
    const { u } = this.shared;
    const run = { groups: builder.tiles(size).groups };
    const log = builder.dispatch([REDUCE, { code: coefficientsShader, bindings: { partials, history, run } }], 1, 0);
    const [even, odd] = SIDES.map((side) => [
      ...this.constraints[constraint].gram(u[side], image, weighted),
      builder.sum([{ code: distancesShader, bindings: { a: u[side], b: image } }, this.recordAt(0)], size),
      log,
      ...builder.each([{ code: advanceShader, bindings: { q: u[side], image, older: u[1 - side], history } }], size),
    ]);
    return Array.from({ length: steps }, (_, step) => (step % 2 === 0 ? even : odd));
  }

  private recordAt(first: number): Fragment {
    return { code: partialsShader, bindings: { partials: this.partials, slot: { first } } };
  }
}
