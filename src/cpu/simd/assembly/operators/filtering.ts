// Each lane holds one line. A place in the scratch is two vectors: the real parts, and the imaginary ones.
import { add, addAt, address, at, cut, get, indexAt, LANES, mul, put, setAt, splat, sub } from '../lanes';

const FORWARD: usize = 1;
const INVERSE: usize = 2;
const REAL: usize = 4;
const ADJOINT: usize = 8;
const HEADER: usize = 16;

function butterflies(line: usize, turn: usize, twiddles: usize, isInverse: bool): void {
  for (
    let half: usize = isInverse ? 1 : turn >> 1;
    half >= 1 && half < turn;
    half = isInverse ? half << 1 : half >> 1
  ) {
    for (let k: usize = 0, apart = half << 5, end = line + (turn << 5); k < half; k++) {
      const cos = splat(at(twiddles, (k * turn) / half));
      const sin = splat(at(twiddles, (k * turn) / half + 1));
      for (let a = line + (k << 5); a < end; a += apart << 1) {
        const b = a + apart;
        const ownReal = v128.load(a);
        const ownImaginary = v128.load(a, 16);
        const real = v128.load(b);
        const imaginary = v128.load(b, 16);
        if (isInverse) {
          const turnedReal = add(mul(real, cos), mul(imaginary, sin));
          const turnedImaginary = sub(mul(imaginary, cos), mul(real, sin));
          keep(a, add(ownReal, turnedReal), add(ownImaginary, turnedImaginary));
          keep(b, sub(ownReal, turnedReal), sub(ownImaginary, turnedImaginary));
        } else {
          keep(a, add(ownReal, real), add(ownImaginary, imaginary));
          storeProduct(b, sub(ownReal, real), sub(ownImaginary, imaginary), cos, sin);
        }
      }
    }
  }
}

function keep(place: usize, real: v128, imaginary: v128): void {
  v128.store(place, real);
  v128.store(place, imaginary, 16);
}

function storeProduct(place: usize, real: v128, imaginary: v128, cos: v128, sin: v128): void {
  keep(place, sub(mul(real, cos), mul(imaginary, sin)), add(mul(real, sin), mul(imaginary, cos)));
}

export function filterLines(
  part: usize,
  parts: usize,
  layout: usize,
  twiddles: usize,
  gains: usize,
  scratch: usize,
  spectra: usize,
  array: usize,
): void {
  const form = indexAt(layout, 0);
  const turn = indexAt(layout, 1);
  const length = indexAt(layout, 2);
  const inners = indexAt(layout, 4);
  const innerStep = indexAt(layout, 6);
  const step = indexAt(layout, 7);
  const imaginary = indexAt(layout, 8);
  const apart = indexAt(layout, 13);
  const stride = indexAt(layout, 14);
  const sources = layout + (HEADER << 2);
  const places = sources + (turn << 2);
  const line = address(scratch, 8 * turn * part);
  const isAdjoint = (form & ADJOINT) !== 0;
  const isReal = (form & REAL) !== 0;
  const bands = isReal ? (turn >> 1) + 1 : turn;
  const groups = (inners + LANES - 1) / LANES;
  const count = indexAt(layout, 3) * groups;
  for (let index = cut(count, part, parts), end = cut(count, part + 1, parts); index < end; index++) {
    const outer = index / groups;
    const inner = (index % groups) * LANES;
    const lanes = min(LANES, inners - inner);
    const start = outer * indexAt(layout, 5) + inner * innerStep;
    const first = outer * indexAt(layout, 12) + inner * apart;
    for (let k: usize = 0; k < turn; k++) {
      const place = line + ((form & FORWARD ? k : indexAt(places, k)) << 5);
      const source =
        form & FORWARD ? (isAdjoint ? (k < length ? k : usize(-1)) : indexAt(sources, k)) : k < bands ? k : turn - k;
      if (isReal || i32(source) < 0) keep(place, splat(0), splat(0));
      if (i32(source) < 0) continue;
      const own = start + source * step;
      if (!isReal) keep(place, get(spectra, own, false), get(spectra, imaginary + own, false));
      else if (form & FORWARD)
        for (let lane: usize = 0; lane < lanes; lane++)
          setAt(place, lane, at(array, first + lane * apart + source * stride));
      else {
        for (let lane: usize = 0; lane < lanes; lane++) {
          setAt(place, lane, at(spectra, own + lane * innerStep));
          setAt(place + 16, lane, (k < bands ? 1 : -1) * at(spectra, imaginary + own + lane * innerStep));
        }
      }
    }
    if (form & FORWARD) butterflies(line, turn, twiddles, false);
    for (let k: usize = 0; k < bands && (form & FORWARD) !== 0; k++) {
      const place = line + (indexAt(places, k) << 5);
      const own = start + k * step;
      if (form & INVERSE) {
        const gain = outer * indexAt(layout, 9) + inner + k * indexAt(layout, 10);
        const sin = mul(splat(isAdjoint ? -1 : 1), get(gains, indexAt(layout, 11) + gain, false));
        storeProduct(place, v128.load(place), v128.load(place, 16), get(gains, gain, false), sin);
      } else if (!isReal) {
        put(spectra, own, v128.load(place), false);
        put(spectra, imaginary + own, v128.load(place, 16), false);
      } else {
        for (let lane: usize = 0; lane < lanes; lane++) {
          setAt(spectra, own + lane * innerStep, at(place, lane));
          setAt(spectra, imaginary + own + lane * innerStep, at(place + 16, lane));
        }
      }
    }
    if (!(form & INVERSE)) continue;
    butterflies(line, turn, twiddles, true);
    for (let k = length; k < turn && isAdjoint; k++) {
      if (i32(indexAt(sources, k)) < 0) continue;
      const place = line + (indexAt(sources, k) << 5);
      keep(
        place,
        add(v128.load(place), v128.load(line + (k << 5))),
        add(v128.load(place, 16), v128.load(line + (k << 5), 16)),
      );
    }
    for (let k: usize = 0; k < length; k++) {
      const place = line + (k << 5);
      if (!isReal) {
        put(spectra, start + k * step, v128.load(place), false);
        put(spectra, imaginary + start + k * step, v128.load(place, 16), false);
      } else if (isAdjoint)
        for (let lane: usize = 0; lane < lanes; lane++)
          addAt(array, first + lane * apart + k * stride, at(place, lane));
      else
        for (let lane: usize = 0; lane < lanes; lane++)
          setAt(array, first + lane * apart + k * stride, at(place, lane));
    }
  }
}
