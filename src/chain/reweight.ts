/** Sets the weights of l1 costs from a guide: see `Reweighting`. */
import { ProblemError } from '../base/errors.js';
import { checkAmount, checkKeys, describe } from '../base/messages.js';
import { strideOf, termsOf, type Model, type Operator } from '../problem/model.js';
import { indexOfTerm } from '../problem/update.js';
import { longestPiece } from '../problem/transforms.js';
import type { Arithmetic } from '../solver/arithmetic.js';
import { RULE, type Basis, type Held } from '../solver/holder.js';
import { FINITE, type Admitted } from './intake.js';
import type { Brightness, Reweighting } from './types.js';

const BLOCK_FIELDS = ['spectrum', 'brightness', 'threshold', 'variances'] as const;
export const VARIANCES: Admitted = { ...FINITE, low: 0 };

function checkBrightness({ at, factors }: Brightness): void {
  const count = at?.length;
  if (!(count >= 1 && count <= RULE.segments + 1 && factors?.length === count))
    throw new ProblemError('brightness', `needs 1 to ${RULE.segments + 1} values in at, and as many factors`);
  at.forEach((value, k) => {
    if (!(Number.isFinite(value) && value > (at[k - 1] ?? -Infinity)))
      throw new ProblemError(`brightness.at[${k}]`, `must be finite and above the one before, not ${describe(value)}`);
    checkAmount(factors[k] ?? NaN, `brightness.factors[${k}]`);
  });
}

/** Returns the penalties' numbers among the terms, and which of them take the block kernels. */
export function checkRule(rule: Reweighting, model: Model, hasCenter: (term: number) => boolean): Map<number, boolean> {
  checkKeys(rule, ['height', 'knee', 'penalties', 'guide', 'noise', ...BLOCK_FIELDS]);
  for (const key of ['height', 'noise', 'threshold'] as const)
    checkAmount(key === 'height' ? (rule[key] ?? NaN) : rule[key], key);
  if (!(rule.knee > 0 && rule.knee < Infinity))
    throw new ProblemError('knee', `must be above 0, not ${describe(rule.knee)}`);
  if (rule.brightness) checkBrightness(rule.brightness);
  const { penalties, constraints } = model;
  const chosen =
    rule.penalties?.map((key) => indexOfTerm('penalties', penalties, String(key))) ??
    [...penalties.keys()].filter((k) => penalties[k].cost.kind === 'l1');
  if (chosen.length === 0) throw new ProblemError('penalties', 'there is no l1 cost to reweight');
  const blockField = BLOCK_FIELDS.find((key) => rule[key] !== undefined);
  return new Map(
    chosen.map((k) => {
      const [{ operator, cost, name }, term] = [penalties[k], constraints.length + k];
      if (cost.kind !== 'l1') throw new ProblemError('penalties', `${describe(name)} is no l1 cost`);
      const inBlocks =
        operator.kind === 'blockDct' && !strideOf(cost.center) && cost.center[0] === 0 && !hasCenter(term);
      const isWhole = inBlocks && operator.axes.every(({ cuts, transforms }) => transforms || longestPiece(cuts) === 1);
      if (blockField && !(rule.brightness ? isWhole : inBlocks)) {
        const need = `a dct in small blocks${rule.brightness ? ' along every axis' : ''}, with no centre and no weights on x`;
        throw new ProblemError(blockField, `needs ${need}, which ${describe(name)} is not`);
      }
      return [term, inBlocks];
    }),
  );
}

/** The table of `RULE`, for coefficients in this unit. */
function tableOf({ axes }: Operator<'blockDct'>, { spectrum, brightness }: Reweighting, unit: number): Float64Array {
  const bands = axes.reduce(
    (outer: number[][], { cuts, transforms }) => {
      const length = longestPiece(cuts);
      return outer.flatMap((band) => Array.from({ length }, (_, k) => (transforms ? [...band, k / length] : band)));
    },
    [[]],
  );
  const table = new Float64Array(RULE.levelsAt + bands.length).fill(1, RULE.levelsAt);
  bands.forEach((band, k) => spectrum && checkAmount((table[RULE.levelsAt + k] = spectrum(band)), 'spectrum'));
  const { at, factors } = brightness ?? { at: [0], factors: [1] };
  table[0] = factors[0] ** 2;
  for (let k = 1; k < at.length; k++) {
    const width = (at[k] - at[k - 1]) / unit;
    table.set([at[k - 1] / unit, width, (factors[k] ** 2 - factors[k - 1] ** 2) / width], 3 * k - 2);
  }
  return table;
}

export class Reweighter {
  /** The table that the backend has for each term. */
  private readonly tables = new Map<number, Float64Array>();

  constructor(private readonly vectors: Arithmetic) {}

  /** For a term that takes the block kernels. It checks the spectrum. */
  basisOf(term: number, rule: Reweighting, model: Model): Basis {
    const { holder } = this.vectors;
    const operator = termsOf(model)[term].operator as Operator<'blockDct'>;
    const table = tableOf(operator, rule, holder.point.unit);
    const [held, earlier] = [holder.scratch(`rule ${term}`, table.length), this.tables.get(term)];
    if (!earlier?.every((value, k) => value === table[k])) holder.write(held, table);
    this.tables.set(term, table);
    return { operator, rule: held };
  }

  /** Checks the spectrum, and returns what does the work. The guide has x's unit. */
  plan(rule: Reweighting, chosen: Map<number, boolean>, model: Model): (guide: Held, variances?: Held) => void {
    const { vectors } = this;
    const { holder } = vectors;
    const { height, knee, noise = 1, threshold } = rule;
    const blocks = [...chosen].flatMap(([term, inBlocks]) => (inBlocks ? [term] : []));
    const bases = blocks.map((term) => this.basisOf(term, rule, model));
    return (source, variances) => {
      const [level, guide] = [noise / source.unit, threshold === undefined ? source : vectors.likeX('thresholded')];
      if (threshold !== undefined)
        holder.thresholdBlocks(bases, source, { level: threshold * level, variances }, guide);
      blocks.forEach((term, k) =>
        holder.weighBlocks(term, bases[k], guide, { level: knee * level, variances }, height / knee ** 2),
      );
      for (const [term, inBlocks] of chosen) {
        if (inBlocks) continue;
        const [operator, center] = [termsOf(model)[term].operator, holder.field(term, 'center')];
        const product = holder.scratch('product', operator.rows, holder.unitAfter(operator, guide));
        holder.apply(term, guide, product);
        if (center.length > 1) vectors.add(product, 1, center, -1);
        else vectors.patch(product, product, 0, 1, -model.penalties[term - model.constraints.length].cost.center[0]);
        vectors.invert(holder.field(term, 'weight'), product, height * noise ** 2, knee * noise || 1);
      }
    };
  }
}
