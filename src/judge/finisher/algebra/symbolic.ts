/**
 * Where the entries of L lie. Consecutive columns with about the same rows form a panel: a dense, row-major block
 * whose first rows are its own columns.
 */
import { graphOf, integerArrays, inverseOf, type Graph, type Pattern, type Pause } from './graph.js';
import { minimumDegreeOrder } from './ordering.js';

export interface Symbolic {
  /** Each node's column of L. */
  places: Int32Array;
  /** These three have an entry per panel, and one more. */
  firstColumns: Int32Array;
  firstRows: Int32Array;
  firstValues: Int32Array;
  rows: Int32Array;
  panelOf: Int32Array;
  /** Where each entry of the pattern goes among the values. */
  slots: Int32Array;
  tallest: number;
  /** Multiply-adds in one factorisation. */
  work: number;
}

export interface Allowance {
  work: number;
  /** Stored values of L. */
  entries: number;
}

/** Wider panels leave more of the work to the slower loops inside a panel. */
export const WIDEST_PANEL = 32;
/** The share of zeros that a panel may store to become wider. */
const PADDING = 0.15;
const NONE = -1;
/** Steps through the tree between pauses. */
const SLICE = 4e6;

/** A column's parent is its first row below the diagonal. */
function eliminationTree({ size, offsets, neighbours }: Graph, order: Int32Array, places: Int32Array): Int32Array {
  const [parents, shortcuts] = integerArrays(2, size).map((array) => array.fill(NONE));
  for (let col = 0; col < size; col++) {
    for (let k = offsets[order[col]], end = offsets[order[col] + 1]; k < end; k++) {
      for (let at = places[neighbours[k]]; at !== NONE && at < col;) {
        const above = shortcuts[at];
        shortcuts[at] = col;
        if (above === NONE) parents[at] = col;
        at = above;
      }
    }
  }
  return parents;
}

/** Renumbers the columns so that each subtree is consecutive, which changes no fill. */
function postorder(order: Int32Array, parents: Int32Array): [Int32Array, Int32Array] {
  const size = order.length;
  const [spans, ends, renamed, newOrder, newParents] = integerArrays(5, size + 1);
  const above = (col: number): number => (parents[col] === NONE ? size : parents[col]);
  for (let col = 0; col < size; col++) spans[above(col)] += ++spans[col];
  ends[size] = size;
  renamed[size] = NONE;
  for (let col = size - 1; col >= 0; col--) {
    renamed[col] = ends[col] = ends[above(col)] - 1;
    ends[above(col)] -= spans[col];
    newOrder[renamed[col]] = order[col];
    newParents[renamed[col]] = renamed[above(col)];
  }
  return [newOrder.subarray(0, size), newParents.subarray(0, size)];
}

/** A helper variable before each long row would keep those rows from sharing a panel. Moving it up changes no fill. */
function withLeavesFirst(graph: Graph, order: Int32Array, parents: Int32Array): [Int32Array, Int32Array] {
  const { offsets, neighbours } = graph;
  const degree = (node: number): number => offsets[node + 1] - offsets[node];
  const isLeaf = (node: number): boolean => degree(node) === 1 && degree(neighbours[offsets[node]]) > WIDEST_PANEL;
  const leaves = order.filter(isLeaf);
  if (leaves.length === 0) return [order, parents];
  order.set(
    order.filter((node) => !isLeaf(node)),
    leaves.length,
  );
  order.set(leaves);
  return [order, eliminationTree(graph, order, inverseOf(order))];
}

/** Row r of L is the paths from the matrix's entries in that row up the tree to r. Counts rows from `first` for a slice. */
function countRows(
  { size, offsets, neighbours }: Graph,
  [order, places, parents, counts, seen]: Int32Array[],
  first: number,
): [number, number] {
  let [row, steps] = [first, 0];
  for (; row < size && steps < SLICE; row++) {
    seen[row] = row;
    for (let k = offsets[order[row]], end = offsets[order[row] + 1]; k < end; k++) {
      for (let col = places[neighbours[k]]; col < row && seen[col] !== row; col = parents[col], steps++) {
        seen[col] = row;
        counts[col]++;
      }
    }
  }
  return [row, steps];
}

/** `counts` are each column's rows below the diagonal. Returns each panel's first column, and a bound on its rows. */
function cutPanels(parents: Int32Array, counts: Int32Array): [Int32Array, number] {
  const size = parents.length;
  const firsts = new Int32Array(size + 1);
  let [panels, rowBound] = [0, 0];
  for (let first = 0, end; first < size; first = end) {
    let filled = counts[first];
    let below = counts[first];
    for (end = first + 1; end < size && end - first < WIDEST_PANEL; end++) {
      const parent = parents[end - 1];
      // A column's rows lie among its parent's, so a chain, or a run of siblings, adds no fill further up.
      const isChain = parent === end;
      if (!isChain && (parent === NONE || parent !== parents[end])) break;
      const joined = isChain ? counts[end] : counts[parent] + 1;
      const width = end + 1 - first;
      const stored = width * joined + (width * (width - 1)) / 2;
      if (stored - filled - counts[end] > (width <= 4 && isChain ? 4 : 0) + PADDING * stored) break;
      filled += counts[end];
      below = joined;
    }
    firsts[++panels] = end;
    rowBound += end - first + below;
  }
  return [firsts.subarray(0, panels + 1), rowBound];
}

function sortRun(rows: Int32Array, first: number, end: number): void {
  if (end - first > 24) return void rows.subarray(first, end).sort();
  for (let k = first + 1; k < end; k++) {
    const row = rows[k];
    let at = k;
    for (; at > first && rows[at - 1] > row; at--) rows[at] = rows[at - 1];
    rows[at] = row;
  }
}

function layOut(pattern: Pattern, places: Int32Array, firstColumns: Int32Array, rowBound: number): Symbolic {
  const panels = firstColumns.length - 1;
  const [firstRows, firstValues, lastEntry, lastChild, sibling] = integerArrays(5, panels + 1);
  const [panelOf, seen, rank] = integerArrays(3, pattern.size);
  for (let panel = 0; panel < panels; panel++) {
    for (let col = firstColumns[panel]; col < firstColumns[panel + 1]; col++) panelOf[col] = panel;
  }
  // Until an entry has its slot, `slots` chains it to the panel's entry before. Links count from 1.
  const slots = new Int32Array(pattern.rows.length);
  for (let k = 0; k < slots.length; k++) {
    const panel = panelOf[Math.min(places[pattern.rows[k]], places[pattern.cols[k]])];
    slots[k] = lastEntry[panel];
    lastEntry[panel] = k + 1;
  }
  const rows = new Int32Array(rowBound);
  let [end, tallest, work] = [0, 0, 0];
  for (let panel = 0; panel < panels; panel++) {
    const first = firstColumns[panel];
    const width = firstColumns[panel + 1] - first;
    const top = end;
    for (let col = first; col < first + width; col++) seen[(rows[end++] = col)] = panel + 1;
    for (let link = lastEntry[panel]; link > 0; link = slots[link - 1]) {
      const row = Math.max(places[pattern.rows[link - 1]], places[pattern.cols[link - 1]]);
      if (seen[row] !== panel + 1) seen[(rows[end++] = row)] = panel + 1;
    }
    for (let child = lastChild[panel]; child > 0; child = sibling[child - 1]) {
      for (let k = firstRows[child - 1]; k < firstRows[child]; k++) {
        if (rows[k] >= first && seen[rows[k]] !== panel + 1) seen[(rows[end++] = rows[k])] = panel + 1;
      }
    }
    sortRun(rows, top + width, end);
    for (let k = top; k < end; k++) rank[rows[k]] = k - top;
    for (let link = lastEntry[panel]; link > 0;) {
      const k = link - 1;
      const a = places[pattern.rows[k]];
      const b = places[pattern.cols[k]];
      link = slots[k];
      slots[k] = firstValues[panel] + rank[Math.max(a, b)] * width + Math.min(a, b) - first;
    }
    if (end > top + width) {
      const parent = panelOf[rows[top + width]];
      sibling[panel] = lastChild[parent];
      lastChild[parent] = panel + 1;
    }
    firstRows[panel + 1] = end;
    firstValues[panel + 1] = firstValues[panel] + (end - top) * width;
    tallest = Math.max(tallest, end - top);
    work += (width * (end - top - width / 2) ** 2) / 2;
  }
  return { places, firstColumns, firstRows, firstValues, rows: rows.subarray(0, end), panelOf, slots, tallest, work };
}

/** Orders the pattern and lays out its factor. Stops as soon as that is seen to pass the allowance. */
export async function analyse(pattern: Pattern, allowance: Allowance, pause: Pause): Promise<Symbolic | undefined> {
  const graph = graphOf(pattern);
  const rough = await minimumDegreeOrder(graph, allowance.work, pause);
  if (!rough) return undefined;
  const [order, parents] = withLeavesFirst(graph, ...postorder(rough, eliminationTree(graph, rough, inverseOf(rough))));
  const places = inverseOf(order);
  const [counts, seen] = integerArrays(2, pattern.size);
  for (let row = 0, entries = 0, steps; row < pattern.size;) {
    [row, steps] = countRows(graph, [order, places, parents, counts, seen], row);
    if ((entries += steps) > allowance.entries) return undefined;
    await pause();
  }
  if (counts.reduce((work, count) => work + (count * count) / 2, 0) > allowance.work) return undefined;
  return layOut(pattern, places, ...cutPanels(parents, counts));
}
