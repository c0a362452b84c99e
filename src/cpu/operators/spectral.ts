/** z = after · FFT(before · x) along one axis: the `fourier` and `dct` operators, by the plans of problem/spectral.ts. */
import type { Operator } from '../../problem/model.js';
import { dctPlans, fft, fourierPlans, type SpectralPlan } from '../../problem/spectral.js';
import { cut, partsFor, type Vector, type Workspace } from '../workspace.js';
import type { CpuOperator } from './operator.js';

/** The SIMD twin transforms lines together: a few that lie end to end, or enough that lie side by side to use whole runs of memory. */
const BATCH = { apart: 4, adjacent: 32 };

const loops = {
  /** Stores the transform of each line in `out`, or adds it. The widths in `sizes` are 2 for complex numbers and 1 for real ones. */
  transformLines(
    part: number,
    parts: number,
    sizes: Int32Array,
    sources: Int32Array,
    before: Vector,
    targets: Int32Array,
    after: Vector,
    twiddles: Vector,
    filter: Vector,
    work: Vector,
    input: Vector,
    out: Vector,
    adds: boolean,
  ): void {
    const [length, padded, outer, repeats, inner, first, axisLength, inWidth, outWidth] = sizes;
    const [own, count] = [4 * padded * part, outer * repeats * inner];
    for (let line = cut(count, part, parts); line < cut(count, part + 1, parts); line++) {
      const piece = Math.floor(line / inner);
      const start =
        (Math.floor(piece / repeats) * axisLength + first + (piece % repeats) * length) * inner + (line % inner);
      work.fill(0, own, own + 2 * padded);
      for (let k = 0; k < length; k++) {
        const from = inWidth * (start + sources[k] * inner);
        const imaginary = inWidth === 2 ? input[from + 1] : 0;
        work[own + 2 * k] = input[from] * before[2 * k] - imaginary * before[2 * k + 1];
        work[own + 2 * k + 1] = input[from] * before[2 * k + 1] + imaginary * before[2 * k];
      }
      let at = fft(work, own, own + 2 * padded, padded, twiddles);
      if (padded > length) {
        for (let k = 0; k < 2 * padded; k += 2) {
          const real = work[at + k];
          work[at + k] = real * filter[k] - work[at + k + 1] * filter[k + 1];
          work[at + k + 1] = real * filter[k + 1] + work[at + k + 1] * filter[k];
        }
        at = fft(work, at, 2 * own + 2 * padded - at, padded, twiddles);
      }
      for (let k = 0; k < length; k++) {
        const from = at + 2 * (padded > length ? (padded - k) % padded : k);
        const to = outWidth * (start + targets[k] * inner);
        if (!adds) out.fill(0, to, to + outWidth);
        out[to] += work[from] * after[2 * k] - work[from + 1] * after[2 * k + 1];
        if (outWidth === 2) out[to + 1] += work[from] * after[2 * k + 1] + work[from + 1] * after[2 * k];
      }
    }
  },
};

function spectral(pairs: SpectralPlan[][], { vector, adopt, split }: Workspace): CpuOperator {
  const { transformLines } = split(loops);
  const runs = pairs.map((pair) => {
    const { length, padded, lines } = pair[0];
    const { outer, repeats, inner, first, axisLength } = lines;
    const count = outer * repeats * inner;
    const batch = Math.min(inner >= BATCH.adjacent ? BATCH.adjacent : BATCH.apart, count + (count % 2));
    const parts = Math.min(partsFor(4 * count * padded * Math.log2(2 * padded)), Math.ceil(count / batch));
    const [twiddles, filter, work] = [
      adopt(pair[0].twiddles),
      adopt(pair[0].filter ?? new Float64Array(0)),
      vector((4 * padded + 1) * batch * parts),
    ];
    const factors = [adopt(pair[0].before.factors), adopt(pair[0].after.factors)];
    return pair.map(({ before, after }, way) => {
      const widths = [before, after].map(({ isComplex }) => (isComplex ? 2 : 1));
      const sizes = adopt(Int32Array.of(length, padded, outer, repeats, inner, first, axisLength, ...widths, batch));
      const [sources, targets] = [adopt(before.places), adopt(after.places)];
      return (input: Vector, out: Vector, adds: boolean) =>
        transformLines(
          parts,
          sizes,
          sources,
          factors[way],
          targets,
          factors[1 - way],
          twiddles,
          filter,
          work,
          input,
          out,
          adds,
        );
    });
  });
  return {
    worksInPlace: pairs[0][0].before.isComplex === pairs[0][0].after.isComplex,
    apply: (x, out) => runs.forEach(([forward]) => forward(x, out, false)),
    adjoint: (y, out) => runs.forEach(([, adjoint]) => adjoint(y, out, false)),
    addAdjoint: (y, out) => runs.forEach(([, adjoint]) => adjoint(y, out, true)),
  };
}

export const fourier = (operator: Operator<'fourier'>, workspace: Workspace): CpuOperator =>
  spectral(fourierPlans(operator), workspace);
export const dct = (operator: Operator<'dct'>, workspace: Workspace): CpuOperator =>
  spectral(dctPlans(operator), workspace);
