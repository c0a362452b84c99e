/** The CPU's inner loops, in plain JavaScript. They are the reference that the SIMD versions are tested against. */
import { strideOf, type Csr, type Floats, type Repeated } from '../problem/model.js';
import { dot } from '../problem/vectors.js';

type Vector = Float64Array;

export interface Plane {
  height: number;
  width: number;
  channels: number;
}

export const plainKernels = {
  dot: (a: Vector, b: Vector): number => dot(a, b),

  /** target += factor · source */
  addScaled(target: Vector, source: Vector, factor: number): void {
    for (let i = 0; i < target.length; i++) target[i] += factor * source[i];
  },

  /** older ← current + β (current − older) */
  extrapolate(current: Vector, older: Vector, beta: number): void {
    for (let i = 0; i < current.length; i++) older[i] = current[i] + beta * (current[i] - older[i]);
  },

  /** Extrapolates the duals into `next`, and adds base + γ next to z. */
  shift(z: Vector, base: Vector, y: Vector, next: Vector, steps: Repeated, beta: number): void {
    const stride = strideOf(steps);
    for (let i = 0; i < z.length; i++) {
      next[i] = y[i] + beta * (y[i] - next[i]);
      z[i] += base[i] + steps[i * stride] * next[i];
    }
  },

  /** next ← (z − p)/γ, and z ← the fall in next. Returns this constraint's share of the restart test. */
  commit(z: Vector, p: Vector, y: Vector, next: Vector, steps: Repeated): number {
    const stride = strideOf(steps);
    let restart = 0;
    for (let i = 0; i < z.length; i++) {
      const step = steps[i * stride];
      const dual = (z[i] - p[i]) / step;
      z[i] = next[i] - dual;
      next[i] = dual;
      restart += step * z[i] * (dual - y[i]);
    }
    return restart;
  },

  /** A whole step for a box on x itself, in one pass. Returns as `commit`. */
  boxStep(
    u: Vector,
    base: Vector,
    p: Vector,
    y: Vector,
    next: Vector,
    lower: Repeated,
    upper: Repeated,
    beta: number,
  ): number {
    const [lowerStride, upperStride] = [strideOf(lower), strideOf(upper)];
    let restart = 0;
    for (let i = 0; i < u.length; i++) {
      const ahead = y[i] + beta * (y[i] - next[i]);
      const z = u[i] + (base[i] + ahead);
      p[i] = Math.min(Math.max(z, lower[i * lowerStride]), upper[i * upperStride]);
      next[i] = z - p[i];
      u[i] += ahead - next[i];
      restart += (ahead - next[i]) * (next[i] - y[i]);
    }
    return restart;
  },

  clamp(z: Vector, p: Vector, lower: Repeated, upper: Repeated): void {
    const [lowerStride, upperStride] = [strideOf(lower), strideOf(upper)];
    for (let i = 0; i < z.length; i++) p[i] = Math.min(Math.max(z[i], lower[i * lowerStride]), upper[i * upperStride]);
  },

  /** With r = z + base − p: sums ← Σ r²/w, Σ y r, Σ w y². */
  residualSums(z: Vector, base: Vector, p: Vector, y: Vector, weights: Repeated, sums: Vector): void {
    const stride = strideOf(weights);
    let [shift, gap, dual] = [0, 0, 0];
    for (let i = 0; i < z.length; i++) {
      const r = z[i] + base[i] - p[i];
      shift += (r * r) / weights[i * stride];
      gap += y[i] * r;
      dual += weights[i * stride] * y[i] * y[i];
    }
    sums.set([shift, gap, dual]);
  },

  /** Over the values above the threshold: sums ← their total excess, their count. */
  excess(values: Vector, count: number, threshold: number, sums: Vector): void {
    let total = 0;
    let above = 0;
    for (let i = 0; i < count; i++) {
      if (values[i] <= threshold) continue;
      total += values[i] - threshold;
      above++;
    }
    sums[0] = total;
    sums[1] = above;
  },

  groupNorms(z: Vector, norms: Vector, groupSize: number): void {
    for (let group = 0; group < norms.length; group++) {
      let sum = 0;
      for (let i = group * groupSize, end = i + groupSize; i < end; i++) sum += z[i] * z[i];
      norms[group] = Math.sqrt(sum);
    }
  },

  /** Shortens each group by the threshold. */
  shrinkGroups(z: Vector, p: Vector, norms: Vector, groupSize: number, threshold: number): void {
    for (let group = 0; group < norms.length; group++) {
      const factor = norms[group] > threshold ? 1 - threshold / norms[group] : 0;
      for (let i = group * groupSize, end = i + groupSize; i < end; i++) p[i] = factor * z[i];
    }
  },

  /** Forward differences along one axis, into every `count`-th entry of `out` from `slot`. */
  difference(x: Vector, out: Vector, stride: number, length: number, count: number, slot: number): void {
    for (let start = 0; start < x.length; start += stride * length) {
      const last = start + stride * (length - 1);
      for (let i = start; i < last; i++) out[i * count + slot] = x[i + stride] - x[i];
      for (let i = last; i < last + stride; i++) out[i * count + slot] = 0;
    }
  },

  addDifferenceAdjoint(y: Vector, out: Vector, stride: number, length: number, count: number, slot: number): void {
    for (let start = 0; start < out.length; start += stride * length) {
      for (let i = start, last = start + stride * (length - 1); i < last; i++) {
        out[i] -= y[i * count + slot];
        out[i + stride] += y[i * count + slot];
      }
    }
  },

  /** The gradient of a picture, then `shift` with a single step size. */
  shiftPlaneGradient(
    x: Vector,
    z: Vector,
    base: Vector,
    y: Vector,
    next: Vector,
    steps: Repeated,
    beta: number,
    { height, width, channels }: Plane,
  ): void {
    plainKernels.difference(x, z, width * channels, height, 2, 0);
    plainKernels.difference(x, z, channels, width, 2, 1);
    plainKernels.shift(z, base, y, next, steps, beta);
  },

  addPlaneGradientAdjoint(y: Vector, out: Vector, { height, width, channels }: Plane): void {
    plainKernels.addDifferenceAdjoint(y, out, width * channels, height, 2, 0);
    plainKernels.addDifferenceAdjoint(y, out, channels, width, 2, 1);
  },

  /** `shrinkGroups` for an even group size, then `commit` with a single step size. */
  commitGroups(
    z: Vector,
    p: Vector,
    y: Vector,
    next: Vector,
    steps: Repeated,
    norms: Vector,
    threshold: number,
  ): number {
    plainKernels.shrinkGroups(z, p, norms, z.length / norms.length, threshold);
    return plainKernels.commit(z, p, y, next, steps);
  },

  denseProduct(matrix: Floats, x: Vector, out: Vector): void {
    const cols = x.length;
    for (let row = 0; row < out.length; row++) {
      let sum = 0;
      for (let col = 0; col < cols; col++) sum += matrix[row * cols + col] * x[col];
      out[row] = sum;
    }
  },

  addDenseAdjoint(matrix: Floats, y: Vector, out: Vector): void {
    const cols = out.length;
    for (let row = 0; row < y.length; row++) {
      const factor = y[row];
      if (factor !== 0) for (let col = 0; col < cols; col++) out[col] += factor * matrix[row * cols + col];
    }
  },

  sparseProduct({ offsets, indices, values }: Csr, x: Vector, out: Vector): void {
    for (let row = 0; row < out.length; row++) {
      let sum = 0;
      for (let k = offsets[row], end = offsets[row + 1]; k < end; k++) sum += values[k] * x[indices[k]];
      out[row] = sum;
    }
  },

  addSparseAdjoint({ offsets, indices, values }: Csr, y: Vector, out: Vector): void {
    for (let row = 0; row < y.length; row++) {
      const factor = y[row];
      if (factor !== 0)
        for (let k = offsets[row], end = offsets[row + 1]; k < end; k++) out[indices[k]] += factor * values[k];
    }
  },

  /** target[to + i] += Σₖ weights[k] · source[starts[k] + i], for i below `count` and k below `taps`. */
  addRuns(
    target: Vector,
    to: number,
    count: number,
    source: Vector,
    starts: Int32Array,
    weights: Vector,
    taps: number,
  ): void {
    for (let k = 0; k < taps; k++) {
      const from = starts[k];
      const weight = weights[k];
      for (let i = 0; i < count; i++) target[to + i] += weight * source[from + i];
    }
  },

  /** Adds each pixel to the two detectors around `origin + column · cos − row · sin`, which must be positive. */
  projectAngle(image: Vector, line: Vector, width: number, origin: number, cos: number, sin: number): void {
    const slope = 1 / Math.max(Math.abs(cos), Math.abs(sin));
    for (let row = 0; row * width < image.length; row++) {
      for (let col = 0; col < width; col++) {
        const t = origin - row * sin + col * cos;
        const d = t | 0;
        const value = image[row * width + col] * slope;
        line[d] += value * Math.max(0, 1 - (t - d) * slope);
        line[d + 1] += value * Math.max(0, 1 - (d + 1 - t) * slope);
      }
    }
  },

  backProjectAngle(image: Vector, line: Vector, width: number, origin: number, cos: number, sin: number): void {
    const slope = 1 / Math.max(Math.abs(cos), Math.abs(sin));
    for (let row = 0; row * width < image.length; row++) {
      for (let col = 0; col < width; col++) {
        const t = origin - row * sin + col * cos;
        const d = t | 0;
        const near = line[d] * Math.max(0, 1 - (t - d) * slope);
        image[row * width + col] += slope * (near + line[d + 1] * Math.max(0, 1 - (d + 1 - t) * slope));
      }
    }
  },
};

export type Kernels = typeof plainKernels;

/** Kernels together with the memory that they can reach. */
export interface Workspace {
  readonly description: string;
  readonly kernels: Kernels;
  /** A new vector of zeros. */
  vector(length: number): Vector;
  /** The same values where the kernels can read them; perhaps the array itself. */
  adopt<T extends Floats | Int32Array>(array: T): T;
}

export const plainWorkspace: Workspace = {
  description: 'JavaScript',
  kernels: plainKernels,
  vector: (length) => new Float64Array(length),
  adopt: (array) => array,
};
