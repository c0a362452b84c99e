// Four points by four columns at a time, which keeps eight sums in registers.
import { addAt, addProduct, cut } from '../lanes';

function addFour(out: usize, left: v128, right: v128, columns: usize): void {
  addAt(out, 0, f64x2.extract_lane(left, 0));
  if (columns > 1) addAt(out, 1, f64x2.extract_lane(left, 1));
  if (columns > 2) addAt(out, 2, f64x2.extract_lane(right, 0));
  if (columns > 3) addAt(out, 3, f64x2.extract_lane(right, 1));
}

export function addBatchProduct(
  part: usize,
  parts: usize,
  panels: usize,
  count: usize,
  inner: usize,
  width: usize,
  input: usize,
  out: usize,
): void {
  const pitch = inner << 3;
  for (let point = cut(count, part, parts), end = cut(count, part + 1, parts); point < end; point += 4) {
    const a = input + point * pitch;
    const b = input + min(point + 1, end - 1) * pitch;
    const c = input + min(point + 2, end - 1) * pitch;
    const d = input + min(point + 3, end - 1) * pitch;
    for (let col: usize = 0; col < width; col += 4) {
      let panel = panels + col * pitch;
      let leftA = f64x2.splat(0);
      let rightA = leftA;
      let leftB = leftA;
      let rightB = leftA;
      let leftC = leftA;
      let rightC = leftA;
      let leftD = leftA;
      let rightD = leftA;
      for (let k: usize = 0; k < pitch; k += 8, panel += 32) {
        const left = v128.load(panel);
        const right = v128.load(panel, 16);
        let factor = v128.load64_splat(a + k);
        leftA = addProduct(leftA, factor, left);
        rightA = addProduct(rightA, factor, right);
        factor = v128.load64_splat(b + k);
        leftB = addProduct(leftB, factor, left);
        rightB = addProduct(rightB, factor, right);
        factor = v128.load64_splat(c + k);
        leftC = addProduct(leftC, factor, left);
        rightC = addProduct(rightC, factor, right);
        factor = v128.load64_splat(d + k);
        leftD = addProduct(leftD, factor, left);
        rightD = addProduct(rightD, factor, right);
      }
      const to = out + ((point * width + col) << 3);
      addFour(to, leftA, rightA, width - col);
      if (point + 1 < end) addFour(to + (width << 3), leftB, rightB, width - col);
      if (point + 2 < end) addFour(to + (width << 4), leftC, rightC, width - col);
      if (point + 3 < end) addFour(to + 24 * width, leftD, rightD, width - col);
    }
  }
}
