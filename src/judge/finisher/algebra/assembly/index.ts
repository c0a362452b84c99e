// A left-looking LDLᵀ by panels, with no pivoting. With `doubled` set it works in double-double arithmetic.
import * as double from './double';
import * as L from './layout';
import { address, at, index, setAt, setIndex } from './layout';
import * as single from './single';

/** Puts the matrix, with its shifts on the diagonal, in the panels. */
export function assemble(doubled: bool): void {
  const values = address(L.VALUES);
  const firstColumns = address(L.FIRST_COLUMNS);
  const panels = address(L.PANELS);
  const bytes = index(address(L.FIRST_VALUES), panels) << 3;
  memory.fill(values, 0, bytes);
  if (doubled) memory.fill(values + address(L.LOW), 0, bytes);
  memory.fill(address(L.LINKS), 0, 12 * panels);
  const slots = address(L.SLOTS);
  const offDiagonal = address(L.OFF_DIAGONAL);
  for (let k: usize = 0, end = address(L.ENTRIES); k < end; k++) setAt(values, index(slots, k), at(offDiagonal, k));
  for (let node: usize = 0, end = address(L.SIZE); node < end; node++) {
    const col = index(address(L.PLACES), node);
    const panel = index(address(L.PANEL_OF), col);
    const first = index(firstColumns, panel);
    const slot = index(address(L.FIRST_VALUES), panel) + (col - first) * (index(firstColumns, panel + 1) - first + 1);
    const entry = at(address(L.DIAGONAL), node);
    const shift = at(address(L.SHIFTS), node);
    if (doubled) double.write(values, slot, double.exactSum(entry, shift));
    else setAt(values, slot, entry + shift);
    setAt(address(L.FLOORS), col, shift);
  }
}

/**
 * A finished panel waits in the list of the next panel that it updates. Each panel has three links: the head of its
 * list, the next in the list that it waits in (both counted from 1), and the first of its rows not yet used.
 */
function enqueue(panel: usize, row: usize): void {
  if (row === index(address(L.FIRST_ROWS), panel + 1)) return;
  const links = address(L.LINKS);
  const target = index(address(L.PANEL_OF), index(address(L.ROWS), row));
  setIndex(links, 3 * panel + 1, index(links, 3 * target));
  setIndex(links, 3 * panel + 2, row);
  setIndex(links, 3 * target, panel + 1);
}

/** Factorises from panel `from` for about `slice` multiply-adds, and returns the panel to go on from. */
export function factorise(from: usize, slice: f64, doubled: bool): usize {
  const firstColumns = address(L.FIRST_COLUMNS);
  const firstRows = address(L.FIRST_ROWS);
  const firstValues = address(L.FIRST_VALUES);
  const rows = address(L.ROWS);
  const ranks = address(L.RANKS);
  const links = address(L.LINKS);
  const values = address(L.VALUES);
  const pivots = address(L.PIVOTS);
  const scaled = address(L.SCALED);
  let panel = from;
  for (let work: f64 = 0; panel < address(L.PANELS) && work < slice; panel++) {
    const first = index(firstColumns, panel);
    const width = index(firstColumns, panel + 1) - first;
    const top = index(firstRows, panel);
    const height = index(firstRows, panel + 1) - top;
    const own = values + (index(firstValues, panel) << 3);
    for (let i: usize = 0; i < height; i++) setIndex(ranks, index(rows, top + i), i);
    for (let link = index(links, 3 * panel); link > 0;) {
      const other = link - 1;
      link = index(links, 3 * other + 1);
      const start = index(links, 3 * other + 2);
      const end = index(firstRows, other + 1);
      let past = start;
      while (past < end && index(rows, past) < first + width) past++;
      const otherFirst = index(firstColumns, other);
      const depth = index(firstColumns, other + 1) - otherFirst;
      const source = values + ((index(firstValues, other) + (start - index(firstRows, other)) * depth) << 3);
      const target = own - (first << 3);
      const named = rows + (start << 2);
      const scales = pivots + (otherFirst << 3);
      if (doubled) double.update(target, width, ranks, source, depth, named, past - start, end - start, scales, scaled);
      else single.update(target, width, ranks, source, depth, named, past - start, end - start, scales, scaled);
      work += 64 + f64((past - start) * (end - start) * depth);
      enqueue(other, past);
    }
    const floors = address(L.FLOORS) + (first << 3);
    if (doubled) double.factorPanel(own, width, height, pivots + (first << 3), floors, scaled);
    else single.factorPanel(own, width, height, pivots + (first << 3), floors, scaled);
    enqueue(panel, top + width);
  }
  return panel;
}

/** x += (L D Lᵀ)⁻¹ rhs */
export function addSolution(rhs: usize, x: usize, doubled: bool): void {
  const size = address(L.SIZE);
  const panels = address(L.PANELS);
  const places = address(L.PLACES);
  const firstColumns = address(L.FIRST_COLUMNS);
  const firstRows = address(L.FIRST_ROWS);
  const work = address(L.WORK);
  for (let node: usize = 0; node < size; node++) setAt(work, index(places, node), at(rhs, node));
  if (doubled) memory.fill(work + address(L.LOW), 0, size << 3);
  for (let turn: usize = 0; turn < 2 * panels; turn++) {
    const panel = turn < panels ? turn : 2 * panels - 1 - turn;
    const first = index(firstColumns, panel);
    const width = index(firstColumns, panel + 1) - first;
    const height = index(firstRows, panel + 1) - index(firstRows, panel);
    const rows = address(L.ROWS) + (index(firstRows, panel) << 2);
    const own = address(L.VALUES) + (index(address(L.FIRST_VALUES), panel) << 3);
    const pivots = address(L.PIVOTS) + (first << 3);
    if (turn >= panels) {
      if (doubled) double.solveUp(own, width, height, rows, work);
      else single.solveUp(own, width, height, rows, work);
    } else if (doubled) double.solveDown(own, width, height, rows, pivots, work);
    else single.solveDown(own, width, height, rows, pivots, work);
  }
  for (let node: usize = 0; node < size; node++) setAt(x, node, at(x, node) + at(work, index(places, node)));
}

/**
 * rest ← rhs − matrix · x, without the shifts. Returns its largest entry, after taking from each what the rounding
 * of its own terms explains.
 */
export function residual(rhs: usize, x: usize, rest: usize, rounding: f64): f64 {
  const size = address(L.SIZE);
  const diagonal = address(L.DIAGONAL);
  const offDiagonal = address(L.OFF_DIAGONAL);
  const entryRows = address(L.ENTRY_ROWS);
  const entryCols = address(L.ENTRY_COLS);
  const sizes = address(L.WORK);
  for (let node: usize = 0; node < size; node++) {
    const term = at(diagonal, node) * at(x, node);
    setAt(rest, node, at(rhs, node) - term);
    setAt(sizes, node, abs(at(rhs, node)) + abs(term));
  }
  for (let k: usize = 0, end = address(L.ENTRIES); k < end; k++) {
    const row = index(entryRows, k);
    const col = index(entryCols, k);
    const inRow = at(offDiagonal, k) * at(x, col);
    const inCol = at(offDiagonal, k) * at(x, row);
    setAt(rest, row, at(rest, row) - inRow);
    setAt(rest, col, at(rest, col) - inCol);
    setAt(sizes, row, at(sizes, row) + abs(inRow));
    setAt(sizes, col, at(sizes, col) + abs(inCol));
  }
  let largest: f64 = 0;
  for (let node: usize = 0; node < size; node++)
    largest = max(largest, abs(at(rest, node)) - rounding * at(sizes, node));
  return largest;
}
