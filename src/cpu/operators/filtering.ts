/**
 * Convolution through the FFT, by the plan of problem/filtering.ts. A pass takes lines along one axis, a few at a time, and
 * transforms them in scratch memory. A x continues each line as it is read, and Aᵀ y folds it back as it is written.
 */
import { filterOf, twiddlesOf } from '../../problem/filtering.js';
import type { Operator } from '../../problem/model.js';
import { cut, partsFor, type Vector, type Workspace } from '../workspace.js';
import type { CpuOperator } from './operator.js';

/** The most lines that a loop takes at a time. */
const LANES = 4;
/** A pass transforms, transforms back, or both with the gains between. It may have the real array at one end. */
const PASS = { forward: 1, inverse: 2, real: 4, adjoint: 8 };
const HEADER = 16;

const reversed = (k: number, turn: number): number =>
  turn > 1 ? reversed(k >> 1, turn >> 1) + (k & 1) * (turn >> 1) : 0;

/** Decimation in frequency leaves the bands in bit-reversed order, which is how its inverse, in time, takes them. */
function butterflies(line: Vector, turn: number, twiddles: Vector, isInverse: boolean): void {
  for (let half = isInverse ? 1 : turn >> 1; half >= 1 && half < turn; half = isInverse ? 2 * half : half >> 1) {
    for (let k = 0; k < turn / 2; k++) {
      const a = 2 * (2 * k - (k % half));
      const b = a + 2 * half;
      const cos = twiddles[((k % half) * turn) / half];
      const sin = twiddles[((k % half) * turn) / half + 1];
      const real = isInverse ? line[b] * cos + line[b + 1] * sin : line[b];
      const imaginary = isInverse ? line[b + 1] * cos - line[b] * sin : line[b + 1];
      const lessReal = line[a] - real;
      const lessImaginary = line[a + 1] - imaginary;
      line[a] += real;
      line[a + 1] += imaginary;
      line[b] = isInverse ? lessReal : lessReal * cos - lessImaginary * sin;
      line[b + 1] = isInverse ? lessImaginary : lessReal * sin + lessImaginary * cos;
    }
  }
}

const loops = {
  /**
   * A line is one of `outers` × `inners`. `layout` gives its start and step in the spectra, in the gains and in the array,
   * and then the axis's sources and its bands' places.
   */
  filterLines(
    part: number,
    parts: number,
    layout: Int32Array,
    twiddles: Vector,
    gains: Vector,
    scratch: Vector,
    spectra: Vector,
    array: Vector,
  ): void {
    const [
      form,
      turn,
      length,
      outers,
      inners,
      outerStep,
      innerStep,
      step,
      imaginary,
      gainOuter,
      gainStep,
      gainImaginary,
      ...inArray
    ] = layout.subarray(0, HEADER);
    const [sources, places] = [layout.subarray(HEADER), layout.subarray(HEADER + turn)];
    const [line, bands] = [scratch.subarray(2 * LANES * turn * part), form & PASS.real ? turn / 2 + 1 : turn];
    const isAdjoint = (form & PASS.adjoint) !== 0;
    for (let index = cut(outers * inners, part, parts); index < cut(outers * inners, part + 1, parts); index++) {
      const [outer, inner] = [Math.floor(index / inners), index % inners];
      const [start, first] = [outer * outerStep + inner * innerStep, outer * inArray[0] + inner * inArray[1]];
      const [values, from, stride] = form & PASS.real ? [array, first, inArray[2]] : [spectra, start, step];
      for (let k = 0; k < turn; k++) {
        if (form & PASS.forward) {
          const source = isAdjoint ? (k < length ? k : -1) : sources[k];
          line[2 * k] = source < 0 ? 0 : values[from + source * stride];
          line[2 * k + 1] = source < 0 || form & PASS.real ? 0 : values[imaginary + from + source * stride];
        } else {
          const at = start + (k < bands ? k : turn - k) * step;
          line[2 * places[k]] = spectra[at];
          line[2 * places[k] + 1] = (k < bands ? 1 : -1) * spectra[imaginary + at];
        }
      }
      if (form & PASS.forward) butterflies(line, turn, twiddles, false);
      for (let k = 0; k < bands && form & PASS.forward; k++) {
        const [real, other, at] = [
          line[2 * places[k]],
          line[2 * places[k] + 1],
          outer * gainOuter + inner + k * gainStep,
        ];
        if (form & PASS.inverse) {
          const [cos, sin] = [gains[at], (isAdjoint ? -1 : 1) * gains[gainImaginary + at]];
          line[2 * places[k]] = real * cos - other * sin;
          line[2 * places[k] + 1] = real * sin + other * cos;
        } else {
          spectra[start + k * step] = real;
          spectra[imaginary + start + k * step] = other;
        }
      }
      if (!(form & PASS.inverse)) continue;
      butterflies(line, turn, twiddles, true);
      for (let k = length; k < turn && isAdjoint; k++) {
        if (sources[k] < 0) continue;
        line[2 * sources[k]] += line[2 * k];
        line[2 * sources[k] + 1] += line[2 * k + 1];
      }
      for (let k = 0, at = from; k < length; k++, at += stride) {
        values[at] = line[2 * k] + (form & PASS.real && isAdjoint ? values[at] : 0);
        if (!(form & PASS.real)) values[imaginary + at] = line[2 * k + 1];
      }
    }
  },
};

export function filtering(operator: Operator<'convolution'>, { adopt, split, vector }: Workspace): CpuOperator {
  const { axes, bands, gains: given } = filterOf(operator);
  const [[a, b, c], { filterLines }, gains] = [axes, split(loops), adopt(given)];
  const rows = Math.max(b.turn, b.length);
  const [plane, parts] = [rows * bands, partsFor(20 * a.length * rows * c.turn)];
  const [spectra, scratch] = [
    vector(2 * a.length * plane),
    vector(2 * LANES * parts * Math.max(a.turn, b.turn, c.turn)),
  ];
  const tables = axes.map(({ turn }) => adopt(twiddlesOf(turn)));
  // Where the kernel spans just the real axis, every line is its own, and the pass along the first only applies the gains.
  const lines = [
    a.turn > 1 ? [a.length, rows, bands, bands, 1, plane] : [1, a.length * rows, bands, bands, 1, 0],
    [b.length, a.length, bands, plane, 1, bands],
    [c.length, a.length, b.length, plane, bands, 1],
  ];
  const passOf = (axis: number, form: number): ((array: Vector) => void) => {
    const { turn, sources } = axes[axis];
    const inGains = [b.turn > 1 ? bands : 0, b.turn * bands, given.length / 2];
    const header = [form, turn, ...lines[axis], a.length * plane, ...inGains, a.stride, b.stride, c.stride, 0];
    const layout = adopt(
      Int32Array.from([
        ...header,
        ...sources.subarray(0, turn),
        ...Array.from({ length: turn }, (_, k) => reversed(k, turn)),
      ]),
    );
    return (array) => filterLines(parts, layout, tables[axis], gains, scratch, spectra, array);
  };
  const [forward, adjoint] = [0, PASS.adjoint].map((way) => {
    const [into, back] = [PASS.forward, PASS.inverse].map((form) => passOf(2, way + form + PASS.real));
    const middle = [passOf(0, way + PASS.forward + PASS.inverse)];
    const between = b.turn > 1 ? [passOf(1, way + PASS.forward), ...middle, passOf(1, way + PASS.inverse)] : middle;
    return (input: Vector, out: Vector): void =>
      [into, ...between, back].forEach((pass) => pass(pass === back ? out : input));
  });
  return { apply: forward, addAdjoint: adjoint };
}
