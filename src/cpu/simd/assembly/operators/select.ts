// zₖ = x[indicesₖ]
import { addAt, at, cut, indexAt, setAt } from '../lanes';

export function selectProduct(part: usize, parts: usize, rows: usize, indices: usize, x: usize, out: usize): void {
  for (let i = cut(rows, part, parts), end = cut(rows, part + 1, parts); i < end; i++)
    setAt(out, i, at(x, indexAt(indices, i)));
}

export function addSelectAdjoint(part: usize, parts: usize, rows: usize, indices: usize, y: usize, out: usize): void {
  for (let i = cut(rows, part, parts), end = cut(rows, part + 1, parts); i < end; i++)
    addAt(out, indexAt(indices, i), at(y, i));
}
