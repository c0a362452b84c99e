// Z Zᵀ, two rows by two at a time.
import { address, addProduct, get, setAt, single, splat, total } from '../lanes';

function keep(out: usize, rows: usize, i: usize, j: usize, sum: v128): void {
  setAt(out, i * rows + j, total(sum));
  setAt(out, j * rows + i, total(sum));
}

export function gramOfRows(part: usize, parts: usize, rows: usize, cols: usize, z: usize, out: usize): void {
  const whole = address(0, cols & ~1);
  for (let i = part * 2; i < rows; i += parts * 2) {
    // An odd row out stands for its missing neighbour too.
    const below = min(i + 1, rows - 1);
    const a = address(z, i * cols);
    const b = address(z, below * cols);
    for (let j: usize = 0; j <= i; j += 2) {
      const beside = min(j + 1, rows - 1);
      const c = address(z, j * cols);
      const d = address(z, beside * cols);
      const lastA = cols & 1 ? single(get(a, cols - 1, true)) : splat(0);
      const lastB = cols & 1 ? single(get(b, cols - 1, true)) : splat(0);
      let ac = f64x2.mul(lastA, get(c, cols - 1, true));
      let ad = f64x2.mul(lastA, get(d, cols - 1, true));
      let bc = f64x2.mul(lastB, get(c, cols - 1, true));
      let bd = f64x2.mul(lastB, get(d, cols - 1, true));
      for (let k: usize = 0; k < whole; k += 16) {
        const upper = v128.load(a + k);
        const lower = v128.load(b + k);
        const left = v128.load(c + k);
        const right = v128.load(d + k);
        ac = addProduct(ac, upper, left);
        ad = addProduct(ad, upper, right);
        bc = addProduct(bc, lower, left);
        bd = addProduct(bd, lower, right);
      }
      keep(out, rows, i, j, ac);
      keep(out, rows, i, beside, ad);
      keep(out, rows, below, j, bc);
      keep(out, rows, below, beside, bd);
    }
  }
}
