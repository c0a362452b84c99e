import dualsShader from '../../shaders/steps/duals.wgsl?raw';
import onX from '../../shaders/steps/on-x.wgsl?raw';
import outputsShader from '../../shaders/steps/outputs.wgsl?raw';
import stepSizeShader from '../../shaders/steps/step-size.wgsl?raw';
import throughOperator from '../../shaders/steps/through-operator.wgsl?raw';
import shiftedStore from '../../shaders/stores/shifted.wgsl?raw';
import costShader from '../../shaders/sweep/cost.wgsl?raw';
import residualShader from '../../shaders/sweep/residual.wgsl?raw';
import unweighShader from '../../shaders/sweep/unweigh.wgsl?raw';
import { isConstraint, type Term } from '../problem/model.js';
import { operatorScale } from '../problem/scaling.js';
import { createCost } from './costs/index.js';
import type { Builder, Dispatch, Fragment } from './dispatch.js';
import { onePass, suitsOnePass } from './one-pass.js';
import { createOperator } from './operators/index.js';
import { addTo, assignTo, type GpuOperator } from './operators/operator.js';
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

/** One constraint's or penalty's buffers, and the dispatches made from them. */
export class GpuTerm {
  readonly size: number;
  /** The device holds A / scale. */
  readonly scale: number;
  readonly y: GPUBuffer[];
  readonly stepSize: GPUBuffer;
  private target!: GpuSet;
  private onePass?: ReturnType<typeof onePass>;
  private readonly operator: GpuOperator;
  private readonly isOnX: boolean;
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
    this.projected = buffers.vector(this.size);
    this.base = this.isOnX ? shared.point : buffers.vector(this.size);
    this.stepSize = buffers.vector(2, true);
    this.rootWeights = weights && buffers.upload(new Float32Array(weights.map(Math.sqrt)));
  }

  setTarget(term: Term): void {
    const { builder, scale, unit } = this;
    const context = { builder, factor: 1 / (unit * scale), scale, costScale: this.shared.costScale };
    this.target = isConstraint(term) ? createSet(term.set, context) : createCost(term.cost, context);
    const [{ whole }, { rows, cols }] = [this.operator, term.operator];
    this.onePass =
      whole && suitsOnePass(rows, cols, this.target, builder)
        ? onePass(whole(), rows, cols, this.target, builder)
        : undefined;
  }

  /** Workgroups that record a share of the restart test. */
  get shares(): number {
    return (this.target.entrywise && this.operator.fused?.shares) ?? this.target.shares;
  }

  /** Computes A · point. */
  prepare(): Dispatch[] {
    return this.isOnX ? [] : this.operator.forward(this.shared.point, assignTo(this.base));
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
    if (target.entrywise && operator.fused && !probe) {
      const whole = operator.fused.bind([duals, outputs, ...target.entrywise], u, base);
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

  /** Leaves partial sums of the residual. Straight after a probe, they are unweighted and reuse its product. */
  measure(side: number, record: Fragment, afterProbe: boolean): Dispatch[] {
    const { work, u, one } = this.shared;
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
    return [...forward, this.builder.sum([{ code: residualShader, bindings }, record], this.size)];
  }

  /** Leaves partial sums of a penalty's ⟨y, p − center⟩. */
  measureCost(side: number, record: Fragment): Dispatch {
    const bindings = { y: this.y[side], projected: this.projected };
    return this.builder.sum([this.target.data!, { code: costShader, bindings }, record], this.size);
  }
}
