import { BackendError } from '../base/errors.js';
import { inSweepOrder, termsOf, type Model, type Term } from '../problem/model.js';
import { magnitudeOfX } from '../problem/scaling.js';
import { nearestPowerOfTwo } from '../base/vectors.js';
import {
  F32_ROUNDOFF,
  type AdapterReport,
  type Backend,
  type LanczosRequest,
  type Measures,
  type State,
  type TermMeasures,
  type Tridiagonal,
} from '../solver/backend.js';
import type { Clock } from '../base/clock.js';
import type { Field, Holder } from '../solver/holder.js';
import { scaledF32, scaledF64, type Buffers } from './buffers.js';
import { describeDevice } from './device.js';
import { Builder, type Family } from './dispatch.js';
import { FaultWatcher } from './faults.js';
import type { GpuHolder } from './holder.js';
import { Program } from './program.js';
import { clear, CommandQueue, copy } from './queue.js';
import { Resident } from './resident.js';
import { tuningFor, type Tuning } from './tuning.js';

/** Extra passes for a search that starts cold, or must be exact in every sweep. */
const COLD_PASSES = 16;
const MOST_EXTRA_PASSES = 48;
/** Points within this factor of the first one's size share its scaling. */
const UNIT_RANGE = 2 ** 20;

/** Frees the device's memory of a backend that was dropped and never destroyed. */
const dropped = new FinalizationRegistry<[FaultWatcher, Buffers]>(([faults, buffers]) => {
  faults.close();
  buffers.destroy();
});

/** Sweeps in f32 on a WebGPU device. Data is scaled by powers of two on the way in and out. */
export class GpuBackend implements Backend {
  readonly name = 'webgpu';
  readonly adapter: AdapterReport;
  readonly epsilon = F32_ROUNDOFF;
  readonly checkInterval = 16;
  readonly overlaps = true;
  /** Tests the kernels that only a holder uses. */
  beforeHolding?: () => Promise<void>;

  private readonly faults: FaultWatcher;
  private readonly builder: Builder;
  private readonly queue: CommandQueue;
  private readonly unit: number;
  private program!: Program;
  private residence?: Resident;
  private holder?: GpuHolder;
  private costScale: number;
  private side = 0;
  private coldPasses = 0;
  private extraPasses = 0;
  /** Whether the last sweep was accelerated. Otherwise this one's β is 0. */
  private hasMomentum = false;
  /** Sides on which the duals of the terms that `skipsZeros` stand for 0, and have not been cleared. */
  private readonly uncleared = new Set<number>();

  private constructor(
    private readonly model: Model,
    device: GPUDevice,
    tuning: Tuning,
  ) {
    this.costScale = model.costScale;
    this.adapter = describeDevice(device);
    this.faults = new FaultWatcher(device);
    this.builder = new Builder(device, tuning);
    this.queue = new CommandQueue(device, this.builder.buffers, this.faults, tuning.submissionWork);
    dropped.register(this, [this.faults, this.builder.buffers], this);
    this.unit = nearestPowerOfTwo(magnitudeOfX(model, model.point));
  }

  static async open(model: Model, device: GPUDevice, tuning: Tuning = tuningFor(device)): Promise<GpuBackend> {
    const backend = new GpuBackend(model, device, tuning);
    try {
      await backend.build(() => {
        backend.program = new Program(model, backend.builder, backend.unit);
        backend.builder.buffers.write(backend.program.shared.costScale, Float32Array.of(model.costScale));
        // Two checks can be in flight.
        backend.queue.reserve(backend.program.totals.size);
        backend.queue.reserve(backend.program.totals.size);
      });
      return backend;
    } catch (error) {
      await backend.settle();
      backend.destroy();
      throw error;
    }
  }

  private async build<T>(make: () => T): Promise<T> {
    const made = this.faults.capture(make);
    await this.faults.wait(this.builder.compiled(), 'validation');
    return made;
  }

  /** False when x is now so much larger or smaller than the first that f32 squares would leave their range. */
  suits(model: Model): boolean {
    const ratio = magnitudeOfX(model, model.point) / this.unit;
    return ratio === 0 || (ratio < UNIT_RANGE && ratio > 1 / UNIT_RANGE);
  }

  get families(): ReadonlySet<Family> {
    return this.builder.families;
  }

  /** Whether it has built a kernel that a plainer one may beat. */
  get hasVariants(): boolean {
    return this.families.has('one-pass') || this.families.has('tiled product');
  }

  /** Builds the steps again on the same matrices. */
  async setVariants(variants: Tuning['variants']): Promise<void> {
    this.builder.tuning = { ...this.builder.tuning, variants };
    for (const [index, term] of termsOf(this.model).entries()) await this.replace(index, term);
  }

  get resident(): Resident {
    const { builder, queue, program, unit } = this;
    return (this.residence ??= new Resident(this.model, {
      builder,
      queue,
      shared: program.shared,
      unit,
      side: () => this.side,
      build: (make) => this.build(make),
    }));
  }

  /** All runs come back in one transfer. */
  async lanczos(requests: readonly LanczosRequest[], clock: Clock): Promise<Tridiagonal[]> {
    const { program, queue } = this;
    if (requests.length === 0) return [];
    const runs = await this.build(() =>
      requests.map(({ term, weighted, steps }) => {
        // One more step is taken, for the norm that closes the last.
        const history = this.builder.buffers.vector(2 * steps + 4);
        return { history, commands: program.lanczos(term, weighted, steps + 1, history) };
      }),
    );
    for (const [k, { commands }] of runs.entries()) {
      queue.write(program.shared.u[0], scaledF32(requests[k].start(), 1));
      for (const step of commands) {
        queue.push(step);
        await queue.pace();
        await clock.pause();
      }
    }
    const logs = await queue.read(runs.map(({ history }) => history));
    return requests.map(({ term, steps }, k) => {
      const column = (first: number): number[] =>
        Array.from({ length: steps }, (_, step) => logs[k][first + 2 * step] * program.terms[term].scale ** 2);
      return { diagonal: column(2), offDiagonal: column(5) };
    });
  }

  setSteps(gammas: readonly number[], weighted: boolean): void {
    const terms = termsOf(this.model);
    this.program.terms.forEach(({ stepSize, scale }, i) => {
      const fields = Float32Array.of(Math.sqrt(gammas[i]) / scale, 0);
      new Uint32Array(fields.buffer)[1] = Number(weighted && terms[i].weights !== undefined);
      this.queue.write(stepSize, fields);
    });
  }

  setCostScale(scale: number): void {
    this.costScale = scale;
    this.queue.write(this.program.shared.costScale, Float32Array.of(scale));
  }

  async replace(index: number, term: Term, wide?: readonly Field[]): Promise<boolean> {
    await this.queue.submitted();
    await this.build(() => this.program.replace(index, term, wide));
    return true;
  }

  async hold(): Promise<Holder> {
    if (this.holder) return this.holder;
    const [{ GpuHolder }] = await Promise.all([import('./holder.js'), this.beforeHolding?.()]);
    const { builder, queue, faults, program, unit } = this;
    const [replace, clearDuals] = [this.replace.bind(this), this.clearDuals.bind(this)];
    const host = { builder, queue, faults, program, unit, side: () => this.side, replace, clearDuals };
    return (this.holder ??= new GpuHolder(host, this.model.point.length));
  }

  start(point?: Float64Array, duals?: readonly Float64Array[] | 'keep'): void {
    const { program, queue, side, unit } = this;
    if (point) queue.write(program.shared.point, scaledF32(point, 1 / unit));
    const { u, momentum } = program.shared;
    queue.write(momentum, Float32Array.of(0, -1));
    if (duals === 'keep') this.clearDuals([side]);
    this.uncleared.clear();
    if (duals === undefined) this.uncleared.add(0).add(1);
    program.terms.forEach(({ y, scale, skipsZeros }, i) => {
      if (duals === undefined) return queue.push(skipsZeros ? [] : y.map(clear));
      if (duals !== 'keep') queue.write(y[side], scaledF32(duals[i], scale / unit));
      queue.push([copy(y[side], y[1 - side])]);
    });
    queue.push(program.prepare);
    queue.push(duals ? program.refresh : u.map(clear));
    this.mark();
    this.coldPasses = COLD_PASSES;
    this.extraPasses = 0;
    this.hasMomentum = false;
  }

  private clearDuals(sides = [0, 1]): void {
    for (const side of sides)
      if (this.uncleared.delete(side))
        this.queue.push(this.program.terms.flatMap(({ y, skipsZeros }) => (skipsZeros ? clear(y[side]) : [])));
  }

  sweep(accelerate: boolean): void {
    const { queue, program } = this;
    const { extrapolate, steps } = program.sides[this.side];
    const extraPasses = this.extraPasses + (accelerate ? this.coldPasses : COLD_PASSES);
    // The next sweep's momentum reads this one's starting duals.
    if (accelerate) this.clearDuals([this.side]);
    const past = this.uncleared.has(this.side) ? 'nothing' : accelerate && this.hasMomentum ? 'momentum' : 'duals';
    if (accelerate || this.hasMomentum || program.terms.some(({ searches }) => searches))
      queue.push(accelerate ? program.openSweep.accelerated : program.openSweep.plain);
    const { u } = program.shared;
    // With a β of 0 a copy does the same and reads less, and at the start both sides are 0 already.
    if (past === 'momentum') queue.push(extrapolate);
    else if (past === 'duals' && extrapolate.length > 0) queue.push([copy(u[this.side], u[1 - this.side])]);
    for (const step of inSweepOrder(this.model, steps)) queue.push(step(extraPasses, past));
    this.uncleared.delete(1 - this.side);
    this.hasMomentum = accelerate;
    this.coldPasses >>= 2;
    this.side = 1 - this.side;
  }

  refresh(): void {
    this.clearDuals();
    this.queue.push(this.program.refresh);
  }

  mark(): void {
    this.queue.push([this.program.sides[this.side].mark]);
  }

  pace(): Promise<void> | undefined {
    return this.queue.pace();
  }

  async measure(): Promise<Measures> {
    const { program, unit, costScale, holder } = this;
    const { residuals, lengths } = program.sides[this.side];
    const { constraints, penalties } = this.model;
    this.clearDuals([this.side]);
    this.queue.push([...residuals.flat(), lengths, program.addUp]);
    const [totals, sums] = await this.queue.read([program.totals, ...(holder ? [holder.sumsBuffer] : [])]);
    if (holder) holder.sums = sums;
    const [distanceSquared, movedSquared, lengthSquared, inexact] = totals.subarray(-4);
    if (inexact) this.extraPasses = Math.min(2 * this.extraPasses + 1, MOST_EXTRA_PASSES);
    else this.extraPasses = Math.max(this.extraPasses - 1, 0);
    const costsOf = (term: number): Pick<TermMeasures, 'cost' | 'value'> => {
      const { soft, scale } = program.terms[term];
      if (soft) return { cost: (totals[4 * term + 2] * (unit / scale) ** 2) / (2 * costScale * soft) };
      if (term < constraints.length) return { cost: 0 };
      const [nearby, value] = totals.subarray(4 * (term + penalties.length));
      return { cost: nearby * unit ** 2, value: (value * unit ** 2) / costScale };
    };
    return {
      distance: unit * Math.sqrt(distanceSquared),
      length: unit * Math.sqrt(lengthSquared),
      moved: unit * Math.sqrt(movedSquared),
      exact: !inexact,
      terms: program.terms.map(({ scale }, i) => ({
        ...costsOf(i),
        shiftSquared: totals[4 * i] * (unit * scale) ** 2,
        gap: totals[4 * i + 1] * unit ** 2,
        dualSquared: totals[4 * i + 2] * (unit / scale) ** 2,
      })),
    };
  }

  async violations(): Promise<number[]> {
    const { program, queue } = this;
    const { violations } = program.sides[this.side];
    queue.push([...violations.flatMap((violation) => violation(COLD_PASSES + this.extraPasses)), program.addUp]);
    const [totals] = await queue.read([program.totals]);
    return violations.map((_, i) => Math.sqrt(totals[4 * i]) * this.unit * program.terms[i].scale);
  }

  async read(withDuals = true): Promise<State> {
    const { program, side, unit } = this;
    const terms = withDuals ? program.terms : [];
    this.clearDuals([side]);
    const [u, ...ys] = await this.queue.read([program.shared.u[side], ...terms.map(({ y }) => y[side])]);
    return {
      displacement: scaledF64(u, this.model.point.length, unit),
      duals: terms.map(({ size, scale }, i) => scaledF64(ys[i], size, unit / scale)),
    };
  }

  settle(): Promise<void> {
    return this.queue.settle();
  }

  destroy(): void {
    this.faults.fail(new BackendError('internal', 'the projector was destroyed'));
    dropped.unregister(this);
    this.faults.close();
    this.builder.buffers.destroy();
  }
}
