/** The pattern of a sparse symmetric matrix. Nothing in this folder knows what the matrix means. */

/** The entries off the diagonal, each pair listed once. */
export interface Pattern {
  size: number;
  rows: Int32Array;
  cols: Int32Array;
}

/** Node i's neighbours lie from offsets[i] to offsets[i + 1]. */
export interface Graph {
  size: number;
  offsets: Int32Array;
  neighbours: Int32Array;
}

/** Called between slices of long work. It may return a promise to wait for, and throws to stop the work. */
export type Pause = () => Promise<void> | undefined;

export function graphOf({ size, rows, cols }: Pattern): Graph {
  const offsets = new Int32Array(size + 1);
  for (let k = 0; k < rows.length; k++) {
    offsets[rows[k] + 1]++;
    offsets[cols[k] + 1]++;
  }
  for (let node = 0; node < size; node++) offsets[node + 1] += offsets[node];
  const next = offsets.slice();
  const neighbours = new Int32Array(2 * rows.length);
  for (let k = 0; k < rows.length; k++) {
    neighbours[next[rows[k]]++] = cols[k];
    neighbours[next[cols[k]]++] = rows[k];
  }
  return { size, offsets, neighbours };
}

export function inverseOf(order: Int32Array): Int32Array {
  const places = new Int32Array(order.length);
  for (let k = 0; k < order.length; k++) places[order[k]] = k;
  return places;
}

/** Several zeroed arrays from one allocation, which matters when the problem is tiny. */
export function integerArrays(count: number, length: number): Int32Array[] {
  const all = new Int32Array(count * length);
  return Array.from({ length: count }, (_, k) => all.subarray(k * length, (k + 1) * length));
}
