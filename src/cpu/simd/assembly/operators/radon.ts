// Joseph's model, two neighbouring pixels at a time.
import { addProduct, at, cut, firstLanes, get, put, secondLanes, setAt, single } from '../lanes';

/** Added to a whole number, this leaves it in the low bits of the sum: quicker than a checked conversion. */
const TWO_TO_52: f64 = 4503599627370496;

export function projectViews(
  part: usize,
  parts: usize,
  height: usize,
  width: usize,
  angles: usize,
  span: usize,
  views: usize,
  image: usize,
  lines: usize,
  slots: usize,
): void {
  // A slot gathers the shares of a detector and of the next one. Each lane has its own, so no store waits for the other's.
  const even = slots + ((4 * span * part) << 3);
  const odd = even + ((2 * span) << 3);
  const zero = f64x2.splat(0);
  const shifter = f64x2.splat(TWO_TO_52);
  for (let angle = cut(angles, part, parts), end = cut(angles, part + 1, parts); angle < end; angle++) {
    const cos = get(views, 4 * angle + 1, true);
    const slope = get(views, 4 * angle + 3, true);
    const fall = f64x2.mul(slope, slope);
    const foot = f64x2.sub(slope, fall);
    const two = f64x2.splat(2);
    for (let i: usize = 0; i < 4 * span; i += 2) put(even, i, zero, false);
    for (let row: usize = 0; row < height; row++) {
      const start = f64x2.splat(at(views, 4 * angle) - f64(i32(row)) * at(views, 4 * angle + 2));
      const pixels = image + ((row * width) << 3);
      let cols = f64x2(0, 1);
      for (let col: usize = 0; col < width; col += 2) {
        const t = addProduct(start, cols, cos);
        const below = f64x2.floor(t);
        const drop = f64x2.mul(f64x2.sub(t, below), fall);
        const bits = f64x2.add(below, shifter);
        let values = get(pixels, col, false);
        if (col + 1 === width) values = single(values);
        const near = f64x2.mul(values, f64x2.pmax(f64x2.sub(slope, drop), zero));
        const far = f64x2.mul(values, f64x2.pmax(f64x2.add(foot, drop), zero));
        const first = even + (usize(i32x4.extract_lane(bits, 0)) << 4);
        const second = odd + (usize(i32x4.extract_lane(bits, 2)) << 4);
        v128.store(first, f64x2.add(v128.load(first), firstLanes(near, far)));
        v128.store(second, f64x2.add(v128.load(second), secondLanes(near, far)));
        cols = f64x2.add(cols, two);
      }
    }
    let carried: f64 = 0;
    for (let d: usize = 0; d < span; d++) {
      setAt(lines, angle * span + d, carried + at(even, 2 * d) + at(odd, 2 * d));
      carried = at(even, 2 * d + 1) + at(odd, 2 * d + 1);
    }
  }
}

export function backProjectViews(
  part: usize,
  parts: usize,
  height: usize,
  width: usize,
  angles: usize,
  span: usize,
  views: usize,
  image: usize,
  lines: usize,
): void {
  const zero = f64x2.splat(0);
  const shifter = f64x2.splat(TWO_TO_52);
  const two = f64x2.splat(2);
  for (let row = cut(height, part, parts), end = cut(height, part + 1, parts); row < end; row++) {
    const pixels = image + ((row * width) << 3);
    for (let angle: usize = 0; angle < angles; angle++) {
      const start = f64x2.splat(at(views, 4 * angle) - f64(i32(row)) * at(views, 4 * angle + 2));
      const cos = get(views, 4 * angle + 1, true);
      const slope = get(views, 4 * angle + 3, true);
      const fall = f64x2.mul(slope, slope);
      const foot = f64x2.sub(slope, fall);
      const line = lines + ((angle * span) << 3);
      let cols = f64x2(0, 1);
      for (let col: usize = 0; col < width; col += 2) {
        const t = addProduct(start, cols, cos);
        const below = f64x2.floor(t);
        const drop = f64x2.mul(f64x2.sub(t, below), fall);
        const bits = f64x2.add(below, shifter);
        const first = get(line, usize(i32x4.extract_lane(bits, 0)), false);
        const second = get(line, usize(i32x4.extract_lane(bits, 2)), false);
        const near = f64x2.mul(firstLanes(first, second), f64x2.pmax(f64x2.sub(slope, drop), zero));
        const shares = addProduct(near, secondLanes(first, second), f64x2.pmax(f64x2.add(foot, drop), zero));
        put(pixels, col, f64x2.add(get(pixels, col, false), shares), col + 1 === width);
        cols = f64x2.add(cols, two);
      }
    }
  }
}
