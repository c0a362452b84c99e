import dualsShader from '../../shaders/steps/duals.wgsl?raw';
import onX from '../../shaders/steps/on-x.wgsl?raw';
import outputsShader from '../../shaders/steps/outputs.wgsl?raw';
import stepSizeShader from '../../shaders/steps/step-size.wgsl?raw';
import throughOperator from '../../shaders/steps/through-operator.wgsl?raw';
import shiftedStore from '../../shaders/stores/shifted.wgsl?raw';
import residualShader from '../../shaders/sweep/residual.wgsl?raw';
import unweighShader from '../../shaders/sweep/unweigh.wgsl?raw';
import type { ModelConstraint } from '../problem/model.js';
import { operatorScale } from '../problem/scaling.js';
import type { Builder, Dispatch, Fragment } from './dispatch.js';
import { createOperator } from './operators/index.js';
import { addTo, assignTo, type GpuOperator } from './operators/operator.js';
import { createSet } from './sets/index.js';
import type { GpuSet, Projection } from './sets/set.js';

/** Buffers that all constraints use. Pairs are ping-pong: side s is current, and a sweep writes side 1 − s. */
export interface SharedVectors {
  point: GPUBuffer;
  u: GPUBuffer[];
  work: GPUBuffer;
  momentum: GPUBuffer;
  one: GPUBuffer;
}

/** One constraint's buffers, and the dispatches made from them. */
export class GpuConstraint {
  readonly size: number;
  /** The device holds A / scale. */
  readonly scale: number;
  readonly y: GPUBuffer[];
  readonly stepSize: GPUBuffer;
  readonly set: GpuSet;
  private readonly operator: GpuOperator;
  private readonly isOnX: boolean;
  private readonly base: GPUBuffer;
  private readonly projected: GPUBuffer;
  private readonly rootWeights?: GPUBuffer;

  /** x is divided by `unit` on the device. */
  constructor(
    { operator, set, weights }: ModelConstraint,
    private readonly builder: Builder,
    private readonly shared: SharedVectors,
    unit: number,
  ) {
    const { buffers } = builder;
    this.size = set.size;
    this.scale = operatorScale(operator);
    this.isOnX = operator.kind === 'identity';
    this.operator = createOperator(operator, builder);
    this.set = createSet(set, { builder, factor: 1 / (unit * this.scale) });
    this.y = [buffers.vector(set.size), buffers.vector(set.size)];
    this.projected = buffers.vector(set.size);
    this.base = this.isOnX ? shared.point : buffers.vector(set.size);
    this.stepSize = buffers.vector(2, true);
    this.rootWeights = weights && buffers.upload(new Float32Array(weights.map(Math.sqrt)));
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
    const { base, projected, stepSize } = this;
    const u = this.shared.u[probe ? side : 1 - side];
    const blockStep = { probe: Number(probe), restartSlot };
    const duals = { code: dualsShader, bindings: { y: this.y[side], next: this.y[1 - side], momentum, blockStep } };
    const outputs = { code: outputsShader, bindings: { projected, shares } };
    if (this.isOnX) return this.set.bind([duals, outputs, { code: onX, bindings: { displacement: u, base } }]);

    const steps = { code: stepSizeShader, bindings: { stepSize, rootWeights: this.rootWeights ?? one } };
    const forward = this.operator.forward(u, [duals, steps, { code: shiftedStore, bindings: { work, base } }]);
    const project = this.set.bind([duals, steps, outputs, { code: throughOperator, bindings: { work } }]);
    const adjoint = probe ? [] : this.operator.adjoint(work, addTo(u, 1));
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
}
