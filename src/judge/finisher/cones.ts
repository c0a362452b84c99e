/**
 * The second-order cones of a program, with Nesterov and Todd's scaling W, for which W y = W⁻¹ s = λ.
 * On a cone's rows, s = G v − apex, and y is minus the rows' multipliers. Vectors are indexed by the program's rows.
 *
 * W is η times a hyperbolic rotation: it stretches e₊ = (1, n)/√2 by ρ, shrinks e₋ = (1, −n)/√2 by ρ, and leaves
 * the rest alone. Working in those directions keeps the small eigenvalue, which forming W² would round away.
 */

function tailLength(vector: Float64Array, first: number, end: number): number {
  let sum = 0;
  for (let row = first + 1; row < end; row++) sum += vector[row] * vector[row];
  return Math.sqrt(sum);
}

/** √(head² − ‖tail‖²) */
function hyperbolicLength(vector: Float64Array, first: number, end: number): number {
  const tail = tailLength(vector, first, end);
  return Math.sqrt(Math.max(vector[first] - tail, Number.EPSILON * tail) * (vector[first] + tail));
}

export class Cones {
  readonly count: number;
  readonly s: Float64Array;
  readonly y: Float64Array;
  readonly ds: Float64Array;
  readonly dy: Float64Array;
  readonly eta: Float64Array;
  readonly rho: Float64Array;
  /** n, with 1 in each cone's first row. */
  readonly direction: Float64Array;
  private readonly lambda: Float64Array;
  private readonly lambdaLength: Float64Array;
  private readonly work: Float64Array[];

  constructor(
    readonly bounds: Int32Array,
    rows: number,
  ) {
    this.count = bounds.length / 2;
    const vectors = Array.from({ length: 8 }, () => new Float64Array(this.count > 0 ? rows : 0));
    [this.s, this.y, this.ds, this.dy, this.direction, this.lambda, ...this.work] = vectors;
    [this.eta, this.rho, this.lambdaLength] = [0, 1, 2].map(() => new Float64Array(this.count));
  }

  /** How far s lies outside the cones, at most. */
  violation(): number {
    let most = 0;
    for (let k = 0; k < this.bounds.length; k += 2) {
      most = Math.max(most, tailLength(this.s, this.bounds[k], this.bounds[k + 1]) - this.s[this.bounds[k]]);
    }
    return most;
  }

  /** Moves s at least `margin` inside each cone, and sets y so that s ∘ y = μ e. */
  start(margin: number, mu: number): void {
    const { bounds, s, y } = this;
    for (let cone = 0; cone < this.count; cone++) {
      const [first, end] = [bounds[2 * cone], bounds[2 * cone + 1]];
      const tail = tailLength(s, first, end);
      s[first] = Math.max(s[first], 1.5 * tail + margin);
      const factor = mu / hyperbolicLength(s, first, end) ** 2;
      for (let row = first; row < end; row++) y[row] = (row === first ? factor : -factor) * s[row];
    }
  }

  /** ⟨s + α ds, y + α dy⟩, less what rounding explains. */
  gap(alpha: number): number {
    const { bounds, s, y, ds, dy } = this;
    let total = 0;
    for (let cone = 0; cone < this.count; cone++) {
      const first = bounds[2 * cone];
      let sum = -4 * Number.EPSILON * s[first] * y[first];
      for (let row = first; row < bounds[2 * cone + 1]; row++)
        sum += (s[row] + alpha * ds[row]) * (y[row] + alpha * dy[row]);
      total += Math.max(sum, 0);
    }
    return total;
  }

  rescale(): void {
    const { bounds, s, y, direction } = this;
    for (let cone = 0; cone < this.count; cone++) {
      const [first, end] = [bounds[2 * cone], bounds[2 * cone + 1]];
      const [sLength, yLength] = [hyperbolicLength(s, first, end), hyperbolicLength(y, first, end)];
      let inner = 0;
      for (let row = first; row < end; row++) {
        inner += (s[row] / sLength) * (y[row] / yLength);
        direction[row] = s[row] / sLength - y[row] / yLength;
      }
      const tail = tailLength(direction, first, end);
      for (let row = first + 1; row < end; row++) direction[row] = tail > 0 ? direction[row] / tail : 0;
      direction[first] = 1;
      const sinh = tail / Math.sqrt(2 + 2 * Math.max(inner, 1));
      this.rho[cone] = sinh + Math.sqrt(1 + sinh * sinh);
      this.eta[cone] = Math.sqrt(sLength / yLength);
      this.lambdaLength[cone] = Math.sqrt(sLength * yLength);
      this.scale(cone, y, this.lambda, 1);
    }
  }

  /** out ← W · vector, or W⁻¹ · vector for a power of −1. */
  private scale(cone: number, vector: Float64Array, out: Float64Array, power: 1 | -1): void {
    const { bounds, direction } = this;
    const [first, end] = [bounds[2 * cone], bounds[2 * cone + 1]];
    const rho = power > 0 ? this.rho[cone] : 1 / this.rho[cone];
    const eta = power > 0 ? this.eta[cone] : 1 / this.eta[cone];
    let along = 0;
    for (let row = first + 1; row < end; row++) along += direction[row] * vector[row];
    const stretched = (rho * (vector[first] + along)) / 2;
    const shrunk = (vector[first] - along) / (2 * rho);
    out[first] = eta * (stretched + shrunk);
    for (let row = first + 1; row < end; row++)
      out[row] = eta * (vector[row] + (stretched - shrunk - along) * direction[row]);
  }

  /**
   * Newton's equation for s ∘ y = μ e is ds + W² dy = −s + W (λ \ (μ e − correction)). Adds its right side to `out`.
   * The correction is Mehrotra's, from the present ds and dy, times `trust`.
   */
  addTarget(out: Float64Array, mu: number, trust: number): void {
    const { bounds, lambda, s } = this;
    const [a, b] = this.work;
    for (let cone = 0; cone < this.count; cone++) {
      const [first, end] = [bounds[2 * cone], bounds[2 * cone + 1]];
      for (let row = first; row < end; row++) out[row] -= s[row];
      if (mu === 0 && trust === 0) continue;
      this.scale(cone, this.ds, a, -1);
      this.scale(cone, this.dy, b, 1);
      let head = mu - trust * a[first] * b[first];
      let along = 0;
      for (let row = first + 1; row < end; row++) {
        head -= trust * a[row] * b[row];
        a[row] = -trust * (a[first] * b[row] + b[first] * a[row]);
        along += lambda[row] * a[row];
      }
      a[first] = (lambda[first] * head - along) / this.lambdaLength[cone] ** 2;
      for (let row = first + 1; row < end; row++) a[row] = (a[row] - a[first] * lambda[row]) / lambda[first];
      this.scale(cone, a, b, 1);
      for (let row = first; row < end; row++) out[row] += b[row];
    }
  }

  /** 1 / the longest step that keeps s and y in the cones. */
  obstruction(): number {
    const { bounds, lambda } = this;
    const [scaled] = this.work;
    let most = 0;
    for (let turn = 0; turn < 2 * this.count; turn++) {
      const cone = turn >> 1;
      const [first, end] = [bounds[2 * cone], bounds[2 * cone + 1]];
      this.scale(cone, turn & 1 ? this.dy : this.ds, scaled, turn & 1 ? 1 : -1);
      // In the frame where λ is the cone's axis, the bound is the step's lowest eigenvalue.
      const length = this.lambdaLength[cone];
      let head = lambda[first] * scaled[first];
      for (let row = first + 1; row < end; row++) head -= lambda[row] * scaled[row];
      head /= length;
      const share = (head + scaled[first]) / (lambda[first] + length);
      let tail = 0;
      for (let row = first + 1; row < end; row++) tail += (scaled[row] - share * lambda[row]) ** 2;
      most = Math.max(most, (Math.sqrt(tail) - head) / length);
    }
    return most;
  }

  advance(alpha: number): void {
    const { s, y, ds, dy } = this;
    for (let row = 0; row < s.length; row++) {
      s[row] += alpha * ds[row];
      y[row] += alpha * dy[row];
    }
  }
}
