import blockCheckShader from '../../shaders/operators/block-dct-check.wgsl?raw';
import blockStepShader from '../../shaders/operators/block-dct-step.wgsl?raw';
import dualsShader from '../../shaders/steps/duals.wgsl?raw';
import onX from '../../shaders/steps/on-x.wgsl?raw';
import outputsShader from '../../shaders/steps/outputs.wgsl?raw';
import stepSizeShader from '../../shaders/steps/step-size.wgsl?raw';
import throughOperator from '../../shaders/steps/through-operator.wgsl?raw';
import shiftedStore from '../../shaders/stores/shifted.wgsl?raw';
import steppedStore from '../../shaders/stores/stepped.wgsl?raw';
import partialsShader from '../../shaders/sweep/partials.wgsl?raw';
import residualShader from '../../shaders/sweep/residual.wgsl?raw';
import unweighShader from '../../shaders/sweep/unweigh.wgsl?raw';
import { isConstraint, isSparseBlocks, type Term } from '../problem/model.js';
import { operatorScale } from '../problem/scaling.js';
import type { Field } from '../solver/holder.js';
import { createCost } from './costs/index.js';
import { REDUCE, type Builder, type Dispatch, type Fragment } from './dispatch.js';
import { onePass, suitsOnePass } from './one-pass.js';
import { createOperator } from './operators/index.js';
import { addTo, assignTo, type Blocks, type Fusing, type GpuOperator } from './operators/operator.js';
import { createSet } from './sets/index.js';
import type { GpuSet, Projection } from './sets/set.js';

/** Buffers that all terms use. Pairs are ping-pong: side s is current, and a sweep writes side 1 − s. */
export interface SharedVectors {
  point: GPUBuffer;
  u: GPUBuffer[];
  work: GPUBuffer;
  momentum: GPUBuffer;
  costScale: GPUBuffer;
  one: GPUBuffer;
}

/** Where a term's partial sums of a check start. */
export interface Runs {
  partials: GPUBuffer;
  residual: number;
  cost: number;
}

export const recordAt = (partials: GPUBuffer, first: number): Fragment => ({
  code: partialsShader,
  bindings: { partials, slot: { first } },
});

/** One constraint's or penalty's buffers, and the dispatches made from them. */
export class GpuTerm {
  readonly size: number;
  /** The device holds A / scale. */
  readonly scale: number;
  readonly y: GPUBuffer[];
  readonly stepSize: GPUBuffer;
  readonly operator: GpuOperator;
  private target!: GpuSet;
  private onePass?: ReturnType<typeof onePass>;
  private readonly isOnX: boolean;
  /** Set for an l1 cost behind a block DCT, which stores neither A · point nor its projection. */
  private readonly blocks?: Blocks;
  private readonly base: GPUBuffer;
  private readonly projected: GPUBuffer;
  private readonly rootWeights?: GPUBuffer;

  /** x is divided by `unit` on the device. */
  constructor(
    term: Term,
    private readonly builder: Builder,
    private readonly shared: SharedVectors,
    private readonly unit: number,
  ) {
    const { operator, weights } = term;
    const { buffers } = builder;
    this.size = operator.rows;
    this.scale = operatorScale(operator);
    this.isOnX = operator.kind === 'identity';
    this.operator = createOperator(operator, builder);
    this.setTarget(term);
    this.y = [buffers.vector(this.size), buffers.vector(this.size)];
    this.blocks = isSparseBlocks(term) ? this.operator.blocks : undefined;
    this.projected = buffers.vector(this.blocks ? 0 : this.size);
    this.base = this.isOnX || this.blocks ? shared.point : buffers.vector(this.size);
    this.stepSize = buffers.vector(2, true);
    this.rootWeights = weights && buffers.upload(new Float32Array(weights.map(Math.sqrt)));
  }

  setTarget(term: Term, wide?: readonly Field[]): void {
    const { builder, scale, unit } = this;
    const context = { builder, factor: 1 / (unit * scale), scale, costScale: this.shared.costScale, wide };
    this.target = isConstraint(term) ? createSet(term.set, context) : createCost(term.cost, context);
    const [{ whole }, { rows, cols }] = [this.operator, term.operator];
    this.onePass =
      whole && suitsOnePass(rows, cols, this.target, builder)
        ? onePass(whole(), rows, cols, this.target, builder)
        : undefined;
  }

  get fields(): GpuSet['fields'] {
    return this.target.fields;
  }

  /** Workgroups that record a share of the restart test. */
  get shares(): number {
    return (this.blocks ?? this.fusing)?.groups ?? this.target.shares;
  }

  /** Set where the product can take the step. Row weights would be a ninth storage buffer. */
  private get fusing(): Fusing | undefined {
    return this.target.entrywise && !this.rootWeights ? this.operator.fusing : undefined;
  }

  /** Partial sums in each of its runs. */
  get partialCount(): number {
    return this.blocks?.groups ?? this.builder.tiles(this.size).groups;
  }

  /** Computes A · point. */
  prepare(): Dispatch[] {
    return this.base === this.shared.point ? [] : this.operator.forward(this.shared.point, assignTo(this.base));
  }

  /** u −= Aᵀ y */
  pull(side: number): Dispatch[] {
    return this.operator.adjoint(this.y[side], addTo(this.shared.u[side], -1));
  }

  /** out ← Aᵀ A q, with the rows divided by their weights if `weighted`. */
  gram(q: GPUBuffer, out: GPUBuffer, weighted: boolean): Dispatch[] {
    const { work } = this.shared;
    const rootWeights = weighted ? this.rootWeights : undefined;
    return [
      ...this.operator.forward(q, assignTo(work)),
      ...(rootWeights ? this.builder.each([{ code: unweighShader, bindings: { work, rootWeights } }], this.size) : []),
      ...this.operator.adjoint(work, assignTo(out)),
    ];
  }

  /** The block step from `side`, or with `probe` just the projection of A x. */
  step(side: number, shares: GPUBuffer, restartSlot: number, probe: boolean): Projection {
    const { work, momentum, one } = this.shared;
    const { base, projected, stepSize, target, operator } = this;
    const u = this.shared.u[probe ? side : 1 - side];
    const blockStep = { probe: Number(probe), restartSlot };
    const duals = { code: dualsShader, bindings: { y: this.y[side], next: this.y[1 - side], momentum, blockStep } };
    const outputs = { code: outputsShader, bindings: { projected, shares } };
    if (this.isOnX) return target.bind([duals, outputs, { code: onX, bindings: { displacement: u, base } }]);
    if (this.blocks) {
      const own = { code: blockStepShader, bindings: { displacement: u, origin: base } };
      const whole = this.blocks.visit([duals, outputs, target.data!, REDUCE, own]);
      return () => whole;
    }
    if (this.fusing && !probe) {
      const forward = this.fusing.forward(u, (firstGroup) => {
        const own = { code: steppedStore, bindings: { stepSize, work, base, fused: { firstGroup } } };
        return [duals, outputs, ...target.entrywise!, REDUCE, own];
      });
      const whole = [...forward, ...operator.adjoint(work, addTo(u, 1))];
      return () => whole;
    }

    const steps = { code: stepSizeShader, bindings: { stepSize, rootWeights: this.rootWeights ?? one } };
    const project = target.bind([duals, steps, outputs, { code: throughOperator, bindings: { work } }]);
    if (this.onePass && !probe) {
      const whole = this.onePass({ duals, steps, outputs, u, base, work }, project(0));
      return () => whole;
    }
    const forward = operator.forward(u, [duals, steps, { code: shiftedStore, bindings: { work, base } }]);
    const adjoint = probe ? [] : operator.adjoint(work, addTo(u, 1));
    return (extraPasses) => [...forward, ...project(extraPasses), ...adjoint];
  }

  /** Leaves partial sums of the residual, and of a cost. Straight after a probe, they are unweighted and reuse its product. */
  measure(side: number, { partials, ...runs }: Runs, afterProbe: boolean): Dispatch[] {
    const { work, u, one } = this.shared;
    const { data, costSums } = this.target;
    if (this.blocks) {
      const bindings = { y: this.y[side], displacement: u[side], origin: this.base, partials, runs };
      return this.blocks.visit([data!, REDUCE, { code: blockCheckShader, bindings }]);
    }
    const rootWeights = afterProbe ? undefined : this.rootWeights;
    const bindings = {
      product: this.isOnX ? u[side] : work,
      base: this.base,
      projected: this.projected,
      y: this.y[side],
      rootWeights: rootWeights ?? one,
      terms: { weightStride: Number(rootWeights !== undefined), baseShare: Number(this.isOnX || !afterProbe) },
    };
    const forward = this.isOnX || afterProbe ? [] : this.operator.forward(u[side], assignTo(work));
    const sum = (fragments: Fragment[], first: number): Dispatch =>
      this.builder.sum([...fragments, recordAt(partials, first)], this.size);
    return [
      ...forward,
      sum([{ code: residualShader, bindings }], runs.residual),
      ...(costSums ? [sum([data!, { ...costSums, bindings }], runs.cost)] : []),
    ];
  }
}
