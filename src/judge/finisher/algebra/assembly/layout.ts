// AssemblyScript. The addresses and sizes of one factorisation; ../ldl.ts writes them in this order.

export function address(field: usize): usize {
  return usize(load<u32>(field << 2, 1024));
}

export const SIZE: usize = 0;
export const PANELS: usize = 1;
export const ENTRIES: usize = 2;
export const PLACES: usize = 3;
export const FIRST_COLUMNS: usize = 4;
export const FIRST_ROWS: usize = 5;
export const FIRST_VALUES: usize = 6;
export const ROWS: usize = 7;
export const PANEL_OF: usize = 8;
export const SLOTS: usize = 9;
export const ENTRY_ROWS: usize = 10;
export const ENTRY_COLS: usize = 11;
export const OFF_DIAGONAL: usize = 12;
export const DIAGONAL: usize = 13;
export const SHIFTS: usize = 14;
export const LINKS: usize = 15;
export const RANKS: usize = 16;
export const FLOORS: usize = 17;
// The rest are mirrored LOW bytes further on, where double-double numbers keep their low halves.
export const VALUES: usize = 18;
export const PIVOTS: usize = 19;
export const SCALED: usize = 20;
export const WORK: usize = 21;
export const LOW: usize = 22;

export function index(array: usize, i: usize): usize {
  return usize(load<i32>(array + (i << 2)));
}

export function setIndex(array: usize, i: usize, value: usize): void {
  store<i32>(array + (i << 2), i32(value));
}

export function at(array: usize, i: usize): f64 {
  return load<f64>(array + (i << 3));
}

export function setAt(array: usize, i: usize, value: f64): void {
  store<f64>(array + (i << 3), value);
}

/** A pivot's sign is known. One that rounding has left too small, or on the wrong side, is set to its floor. */
export function isSound(pivot: f64, floor: f64): bool {
  return floor > 0 ? pivot >= floor : pivot <= floor;
}
