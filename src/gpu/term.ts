import blockCheckShader from '../../shaders/operators/block-dct-check.wgsl?raw';
import blockStepShader from '../../shaders/operators/block-dct-step.wgsl?raw';
import dualsShader from '../../shaders/steps/duals.wgsl?raw';
import hardShader from '../../shaders/steps/hard.wgsl?raw';
import onX from '../../shaders/steps/on-x.wgsl?raw';
import outputsShader from '../../shaders/steps/outputs.wgsl?raw';
import softShader from '../../shaders/steps/soft.wgsl?raw';
import stepSizeShader from '../../shaders/steps/step-size.wgsl?raw';
import throughOperator from '../../shaders/steps/through-operator.wgsl?raw';
import shiftedStore from '../../shaders/stores/shifted.wgsl?raw';
import steppedStore from '../../shaders/stores/stepped.wgsl?raw';
import partialsShader from '../../shaders/sweep/partials.wgsl?raw';
import residualShader from '../../shaders/sweep/residual.wgsl?raw';
import unweighShader from '../../shaders/sweep/unweigh.wgsl?raw';
import { isConstraint, isSparseBlocks, isVariation, softOf, type Term } from '../problem/model.js';
import { operatorScale } from '../problem/scaling.js';
import type { Field } from '../solver/holder.js';
import { toF32 } from './buffers.js';
import { createCost } from './costs/index.js';
import { REDUCE, type Builder, type Dispatch, type Fragment } from './dispatch.js';
import { onePass, type OnePass } from './one-pass.js';
import { createOperator } from './operators/index.js';
import { addTo, assignTo, type Blocks, type Fusing, type GpuOperator } from './operators/operator.js';
import { createSet } from './sets/index.js';
import { PASTS, type GpuSet, type Projection } from './sets/set.js';
import { variation, type Variation } from './variation.js';

/** Buffers that all terms use. Pairs are ping-pong: side s is current, and a sweep writes side 1 − s. */
export interface SharedVectors {
  point: GPUBuffer;
  u: GPUBuffer[];
  /** Scratch, which terms of one length share. */
  work(length: number): GPUBuffer;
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
  readonly stated: Term['operator'];
  readonly operator: GpuOperator;
  soft?: number;
  private target!: GpuSet;
  /** Defines `softened`. */
  private softening!: Fragment;
  private onePass?: OnePass;
  private variation?: Variation;
  private readonly isOnX: boolean;
  /** Set for an l1 cost behind a block DCT, which stores neither A · point nor its projection. */
  private readonly blocks?: Blocks;
  private readonly work: GPUBuffer;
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
    [this.stated, this.operator] = [operator, createOperator(operator, builder)];
    this.y = [buffers.vector(this.size), buffers.vector(this.size)];
    this.blocks = isSparseBlocks(term) ? this.operator.blocks : undefined;
    this.projected = buffers.vector(this.blocks ? 0 : this.size);
    this.base = this.isOnX || this.blocks ? shared.point : buffers.vector(this.size);
    this.work = shared.work(this.isOnX ? 0 : this.size);
    this.stepSize = buffers.vector(2, true);
    this.rootWeights = weights && buffers.upload(new Float32Array(weights.map(Math.sqrt)));
    this.setTarget(term);
  }

  setTarget(term: Term, wide?: readonly Field[]): void {
    const { builder, scale, unit } = this;
    const context = { builder, factor: 1 / (unit * scale), scale, costScale: this.shared.costScale, wide };
    this.target = isConstraint(term) ? createSet(term.set, context) : createCost(term.cost, context);
    const [{ whole }, { rows, cols }] = [this.operator, term.operator];
    const soft = (this.soft = softOf(term));
    this.softening = soft
      ? {
          code: softShader,
          bindings: { costScale: context.costScale, softness: { root: toF32(Math.sqrt(soft) * scale) } },
        }
      : { code: hardShader };
    this.onePass =
      whole && onePass(whole, rows, cols, soft ? { ...this.target, round: undefined } : this.target, builder);
    const buffers = { origin: this.shared.point, stepSize: this.stepSize, projected: this.projected };
    this.variation =
      builder.tuning.tiles && isVariation(term) ? variation(term, this.target, context, buffers) : undefined;
  }

  get fields(): GpuSet['fields'] {
    return this.target.fields;
  }

  /** Workgroups that record a share of the restart test. */
  get shares(): number {
    return (this.blocks ?? this.fusing)?.groups ?? (this.variation ?? this.target).shares;
  }

  /** Set where the product can take the step. Row weights would be a ninth storage buffer. */
  private get fusing(): Fusing | undefined {
    return this.target.entrywise && !this.rootWeights && !this.soft ? this.operator.fusing : undefined;
  }

  /** Whether its step moves x on by itself, when it opens the sweep. */
  get extrapolates(): boolean {
    return this.variation !== undefined;
  }

  /** Whether its step can do without reading duals that are 0. */
  get skipsZeros(): boolean {
    return this.blocks !== undefined;
  }

  /** Whether its step may flag a search as unfinished. */
  get searches(): boolean {
    return !this.target.entrywise;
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
    const { work } = this;
    const rootWeights = weighted ? this.rootWeights : undefined;
    return [
      ...this.operator.forward(q, assignTo(work)),
      ...(rootWeights ? this.builder.each([{ code: unweighShader, bindings: { work, rootWeights } }], this.size) : []),
      ...this.operator.adjoint(work, assignTo(out)),
    ];
  }

  /** The block step from `side`, or with `probe` just the projection of A x. A step that `opens` the sweep is the first. */
  step(side: number, shares: GPUBuffer, restartSlot: number, probe: boolean, opens = false): Projection {
    const { momentum, one } = this.shared;
    const { work, base, projected, stepSize, target, operator, softening } = this;
    const u = this.shared.u[probe ? side : 1 - side];
    const blockStep = { probe: Number(probe), restartSlot };
    const duals = { code: dualsShader, bindings: { y: this.y[side], next: this.y[1 - side], momentum, blockStep } };
    const outputs = { code: outputsShader, bindings: { projected, shares } };
    if (this.isOnX) return target.bind([duals, outputs, softening, { code: onX, bindings: { displacement: u, base } }]);
    if (this.variation) return this.variation.step(duals, outputs, u, probe, opens ? this.shared.u[side] : undefined);
    if (this.blocks) {
      const wholes = PASTS.map((kind) => {
        const past = { hasDuals: Number(kind !== 'nothing'), hasMomentum: Number(kind === 'momentum') };
        const own = { code: blockStepShader, bindings: { displacement: u, origin: base, past } };
        return this.blocks!.visit([duals, outputs, target.data!, REDUCE, own]);
      });
      return (_, past = 'momentum') => wholes[PASTS.indexOf(past)];
    }
    if (this.fusing && !probe) {
      const forward = this.fusing.forward(u, (firstGroup) => {
        const own = { code: steppedStore, bindings: { stepSize, work, base, fused: { firstGroup } } };
        return [duals, outputs, ...target.entrywise!, REDUCE, own];
      });
      const whole = [...forward, ...this.fusing.adjoint(work, addTo(u, 1))];
      return () => whole;
    }

    const steps = { code: stepSizeShader, bindings: { stepSize, rootWeights: this.rootWeights ?? one } };
    const project = target.bind([duals, steps, outputs, softening, { code: throughOperator, bindings: { work } }]);
    if (this.onePass && !probe) {
      const whole = this.onePass({ duals, steps, outputs, softening, u, base, work }, project(0));
      return () => whole;
    }
    const forward = operator.forward(u, [duals, steps, { code: shiftedStore, bindings: { work, base } }]);
    const adjoint = probe ? [] : operator.adjoint(work, addTo(u, 1));
    return (extraPasses) => [...forward, ...project(extraPasses), ...adjoint];
  }

  /** Leaves partial sums of the residual, and of a cost. Straight after a probe, they are unweighted and reuse its product. */
  measure(side: number, { partials, ...runs }: Runs, afterProbe: boolean): Dispatch[] {
    const [{ u, one }, { work }] = [this.shared, this];
    const { data, costSums } = this.target;
    if (this.blocks) {
      const bindings = { y: this.y[side], displacement: u[side], origin: this.base, partials, runs };
      return this.blocks.visit([data!, REDUCE, { code: blockCheckShader, bindings }]);
    }
    const hasProduct = afterProbe && !this.variation;
    const rootWeights = afterProbe ? undefined : this.rootWeights;
    const bindings = {
      product: this.isOnX ? u[side] : work,
      base: this.base,
      projected: this.projected,
      y: this.y[side],
      rootWeights: rootWeights ?? one,
      terms: {
        weightStride: Number(rootWeights !== undefined),
        baseShare: Number(this.isOnX || !hasProduct),
        isSoft: Number(this.soft !== undefined),
      },
    };
    const forward = this.isOnX || hasProduct ? [] : this.operator.forward(u[side], assignTo(work));
    const sum = (fragments: Fragment[], first: number): Dispatch =>
      this.builder.sum([...fragments, recordAt(partials, first)], this.size);
    return [
      ...(this.variation?.project ?? []),
      ...forward,
      sum([{ code: residualShader, bindings }], runs.residual),
      ...(costSums ? [sum([data!, { ...costSums, bindings }], runs.cost)] : []),
    ];
  }
}
