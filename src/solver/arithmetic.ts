/** Entry-wise arithmetic on held vectors, in the model's units. */
import { FORMS, type Factor, type Held, type Holder } from './holder.js';

const times = (factor: Factor, gain: number): Factor =>
  typeof factor === 'number' ? factor * gain : [factor[0] * gain, factor[1], factor[2]];

export class Arithmetic {
  constructor(readonly holder: Holder) {}

  /** out ← keep · out + timesA · a + timesB · b */
  add(out: Held, keep: Factor, a: Held, timesA: Factor, b = a, timesB = 0): Held {
    this.holder.map(FORMS.sum, out, a, b, [keep, times(timesA, a.unit / out.unit), (timesB * b.unit) / out.unit]);
    return out;
  }

  copy(out: Held, source: Held): Held {
    return this.add(out, 0, source, 1);
  }

  /** out ← keep · out + gain · a · b */
  multiply(out: Held, a: Held, b: Held, gain: Factor = 1, keep: Factor = 0): Held {
    this.holder.map(FORMS.product, out, a, b, [keep, times(gain, (a.unit * b.unit) / out.unit), 0]);
    return out;
  }

  divide(out: Held, a: Held, b: Held): Held {
    this.holder.map(FORMS.quotient, out, a, b, [0, a.unit / b.unit / out.unit, 0]);
    return out;
  }

  /** out ← height / (|a| + knee) */
  invert(out: Held, a: Held, height: number, knee: number): Held {
    this.holder.map(FORMS.reciprocal, out, a, a, [0, height / a.unit / out.unit, knee / a.unit]);
    return out;
  }

  /** out ← `missing` where a is NaN, and else gain · a + offset */
  patch(out: Held, a: Held, missing: number, gain = 1, offset = 0): Held {
    this.holder.map(FORMS.patch, out, a, a, [missing / out.unit, (gain * a.unit) / out.unit, offset / out.unit]);
    return out;
  }

  fill(out: Held, value: number): Held {
    return this.patch(out, out, value, 0, value);
  }

  /** A scratch vector of x's size and unit. */
  likeX(name: string): Held {
    const { point } = this.holder;
    return this.holder.scratch(name, point.length, point.unit);
  }

  /** out ← point + displacement */
  x(out: Held): Held {
    return this.add(out, 0, this.holder.point, 1, this.holder.displacement, 1);
  }
}
