import type { SetInput } from '../problem/types.js';
import type { Affine } from './affine.js';

/** That an expression lies in a set. */
export class Constraint {
  constructor(
    readonly name: string,
    readonly of: Affine,
    readonly set: SetInput,
    readonly softness?: number,
  ) {}

  /** Lets it be broken, at the cost ½ · weight · (the distance to the set)². */
  soft(weight: number): Constraint {
    return new Constraint(this.name, this.of, this.set, weight);
  }

  /** The name in reports, and for `update`. */
  named(name: string): Constraint {
    return new Constraint(name, this.of, this.set, this.softness);
  }
}
