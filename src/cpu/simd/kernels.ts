import type { Kernels } from '../kernels.js';

export type WasmFunctions = Record<keyof Kernels, (...args: (number | boolean)[]) => number>;

/** The kernels, for arrays that are views of the module's memory. */
export function simdKernels(wasm: WasmFunctions): Kernels {
  return {
    dot: (a, b) => wasm.dot(a.byteOffset, b.byteOffset, a.length),
    addScaled: (target, source, factor) => wasm.addScaled(target.byteOffset, source.byteOffset, target.length, factor),
    addRuns: (target, to, count, source, starts, weights, taps) =>
      wasm.addRuns(target.byteOffset + 8 * to, count, source.byteOffset, starts.byteOffset, weights.byteOffset, taps),
    extrapolate: (current, older, beta) => wasm.extrapolate(current.byteOffset, older.byteOffset, current.length, beta),
    shift: (z, base, y, next, steps, beta) =>
      wasm.shift(
        z.byteOffset,
        base.byteOffset,
        y.byteOffset,
        next.byteOffset,
        steps.byteOffset,
        steps.length > 1,
        z.length,
        beta,
      ),
    commit: (z, p, y, next, steps) =>
      wasm.commit(
        z.byteOffset,
        p.byteOffset,
        y.byteOffset,
        next.byteOffset,
        steps.byteOffset,
        steps.length > 1,
        z.length,
      ),
    boxStep: (u, base, p, y, next, lower, upper, beta) =>
      wasm.boxStep(
        u.byteOffset,
        base.byteOffset,
        p.byteOffset,
        y.byteOffset,
        next.byteOffset,
        lower.byteOffset,
        lower.length > 1,
        upper.byteOffset,
        upper.length > 1,
        u.length,
        beta,
      ),
    clamp: (z, p, lower, upper) =>
      wasm.clamp(
        z.byteOffset,
        p.byteOffset,
        lower.byteOffset,
        lower.length > 1,
        upper.byteOffset,
        upper.length > 1,
        z.length,
      ),
    residualSums: (z, base, p, y, weights, sums) =>
      wasm.residualSums(
        z.byteOffset,
        base.byteOffset,
        p.byteOffset,
        y.byteOffset,
        weights.byteOffset,
        weights.length > 1,
        z.length,
        sums.byteOffset,
      ),
    excess: (values, count, threshold, sums) => wasm.excess(values.byteOffset, count, threshold, sums.byteOffset),
    groupNorms: (z, norms, groupSize) => wasm.groupNorms(z.byteOffset, norms.byteOffset, norms.length, groupSize),
    shrinkGroups: (z, p, norms, groupSize, threshold) =>
      wasm.shrinkGroups(z.byteOffset, p.byteOffset, norms.byteOffset, norms.length, groupSize, threshold),
    difference: (x, out, stride, length, count, slot) =>
      wasm.difference(x.byteOffset, out.byteOffset + 8 * slot, x.length, stride, length, count),
    addDifferenceAdjoint: (y, out, stride, length, count, slot) =>
      wasm.addDifferenceAdjoint(y.byteOffset + 8 * slot, out.byteOffset, out.length, stride, length, count),
    shiftPlaneGradient: (x, z, base, y, next, steps, beta, { height, width, channels }) =>
      wasm.shiftPlaneGradient(
        x.byteOffset,
        z.byteOffset,
        base.byteOffset,
        y.byteOffset,
        next.byteOffset,
        height,
        width * channels,
        channels,
        steps[0],
        beta,
      ),
    addPlaneGradientAdjoint: (y, out, { height, width, channels }) =>
      wasm.addPlaneGradientAdjoint(y.byteOffset, out.byteOffset, height, width * channels, channels),
    commitGroups: (z, p, y, next, steps, norms, threshold) =>
      wasm.commitGroups(
        z.byteOffset,
        p.byteOffset,
        y.byteOffset,
        next.byteOffset,
        norms.byteOffset,
        norms.length,
        z.length / norms.length,
        threshold,
        steps[0],
      ),
    denseProduct: (matrix, x, out) =>
      wasm.denseProduct(
        matrix.byteOffset,
        matrix instanceof Float32Array,
        x.byteOffset,
        out.byteOffset,
        out.length,
        x.length,
      ),
    addDenseAdjoint: (matrix, y, out) =>
      wasm.addDenseAdjoint(
        matrix.byteOffset,
        matrix instanceof Float32Array,
        y.byteOffset,
        out.byteOffset,
        y.length,
        out.length,
      ),
    sparseProduct: ({ offsets, indices, values }, x, out) =>
      wasm.sparseProduct(
        offsets.byteOffset,
        indices.byteOffset,
        values.byteOffset,
        x.byteOffset,
        out.byteOffset,
        out.length,
      ),
    addSparseAdjoint: ({ offsets, indices, values }, y, out) =>
      wasm.addSparseAdjoint(
        offsets.byteOffset,
        indices.byteOffset,
        values.byteOffset,
        y.byteOffset,
        out.byteOffset,
        y.length,
      ),
    projectAngle: (image, line, width, origin, cos, sin) =>
      wasm.projectAngle(image.byteOffset, line.byteOffset, image.length / width, width, origin, cos, sin),
    backProjectAngle: (image, line, width, origin, cos, sin) =>
      wasm.backProjectAngle(image.byteOffset, line.byteOffset, image.length / width, width, origin, cos, sin),
  };
}
