/** One sweep through l1 costs behind block DCTs, from duals of 0, which stores neither duals nor weights. */
import { ProblemError } from '../base/errors.js';
import { describe } from '../base/messages.js';
import { checkBuffer, isBuffer, STORAGE } from '../problem/buffers.js';
import type { Floats, Model } from '../problem/model.js';
import { Arithmetic } from '../solver/arithmetic.js';
import type { Held, Holder } from '../solver/holder.js';
import { checkSource, FINITE, type Source } from './intake.js';
import { checkRule, Reweighter, VARIANCES } from './reweight.js';
import type { Shrinking } from './types.js';

export class SingleSweep {
  private readonly reweighter: Reweighter;

  /** The holder's backend has none of the model's terms. */
  constructor(
    private readonly holder: Holder,
    private readonly model: Model,
    private readonly hasDevice: boolean,
  ) {
    this.reweighter = new Reweighter(new Arithmetic(holder));
  }

  private hold(source: Source, name: string): Held {
    const { holder, model } = this;
    if (isBuffer(source)) {
      if (source.usage & STORAGE) return holder.borrow(source, model.point.length);
      throw new ProblemError(name, 'the buffer needs the usage STORAGE');
    }
    const held = holder.scratch(name, model.point.length);
    holder.write(held, source.length === held.length ? source : new Float64Array(held.length).fill(source[0]));
    return held;
  }

  /** Queues the sweep, and returns where x will be. */
  run(values: Floats | GPUBuffer, { guides, ...rule }: Shrinking): Held {
    const { holder, model, hasDevice, reweighter } = this;
    if (!(isBuffer(values) || values instanceof Float32Array || values instanceof Float64Array))
      throw new ProblemError(
        'values',
        `must be a GPUBuffer, a Float32Array or a Float64Array, not ${describe(values)}`,
      );
    if (isBuffer(values)) checkBuffer(values, model.point.length, 'values', 'out');
    const basesOf = (penalties: Shrinking['penalties']): number[] => [
      ...checkRule({ ...rule, threshold: rule.threshold ?? NaN, penalties }, model, () => false).keys(),
    ];
    const [terms, guiding] = [basesOf(rule.penalties), basesOf(guides ?? rule.penalties)];
    const x = this.hold(checkSource(values, model.shape, FINITE, 'values', hasDevice), 'values');
    const variances =
      rule.variances === undefined
        ? undefined
        : this.hold(checkSource(rule.variances, model.shape, VARIANCES, 'variances', hasDevice), 'variances');
    const bases = new Map(terms.concat(guiding).map((term) => [term, reweighter.basisOf(term, rule, model)]));
    const [guide, { height, knee, threshold, noise = 1 }] = [holder.scratch('guide', x.length), rule];
    holder.thresholdBlocks(
      guiding.map((term) => bases.get(term)!),
      x,
      { level: threshold * noise, variances },
      guide,
    );
    for (const term of terms)
      holder.shrinkBlocks(bases.get(term)!, guide, { level: knee * noise, variances }, height / knee ** 2, x);
    return x;
  }
}
