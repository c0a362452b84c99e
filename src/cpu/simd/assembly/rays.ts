// What both scanners' operators do: copy columns into lines, and read or write a line between its entries.
import {
  add,
  addAt,
  addProduct,
  address,
  at,
  firstLanes,
  floored,
  highPairs,
  LANES,
  lowPairs,
  mul,
  secondLanes,
  setAt,
  splat,
  sub,
} from './lanes';
import { transpose } from './transpose';

/** So many lines are copied at a time, with this much room around each. */
export const PANEL: usize = 16;
export const MARGINS: usize = 12;
/** Zeros before a line's copy: one for a ray that enters the image, and one for rounding. */
export const BEFORE: usize = 2;
const BYTES: usize = SINGLE ? 4 : 8;

/** base + (below << shift), for whole numbers below. Adding a power of two leaves them in the low bits, unchecked. */
function addresses(below: v128, base: usize, shift: i32): v128 {
  const bits = add(below, splat(SINGLE ? 8388608 : 4503599627370496));
  return i32x4.add(i32x4.shl(bits, shift), i32x4.splat(i32(base) - (SINGLE ? 0x4b000000 << shift : 0)));
}

/** The line's linear interpolation at each of the places. */
export function interpolated(line: usize, places: v128): v128 {
  const below = floored(places);
  const from = addresses(below, line, SINGLE ? 2 : 3);
  const low = SINGLE
    ? v128.load64_lane(i32x4.extract_lane(from, 1), v128.load64_zero(i32x4.extract_lane(from, 0)), 1)
    : v128.load(i32x4.extract_lane(from, 0));
  const high = SINGLE
    ? v128.load64_lane(i32x4.extract_lane(from, 3), v128.load64_zero(i32x4.extract_lane(from, 2)), 1)
    : v128.load(i32x4.extract_lane(from, 2));
  const near = firstLanes(low, high);
  return addProduct(near, sub(places, below), sub(secondLanes(low, high), near));
}

function addPair(slot: usize, pair: v128): void {
  if (SINGLE) v128.store64_lane(slot, add(v128.load64_zero(slot), pair), 0);
  else v128.store(slot, add(v128.load(slot), pair));
}

/** Its adjoint. A slot gathers the shares of a pixel and of the next one, so that no load overlaps half of an earlier store. */
export function scatter(slots: usize, places: v128, values: v128, tail: bool): void {
  const below = floored(places);
  const to = addresses(below, slots, SINGLE ? 3 : 4);
  const far = mul(values, sub(places, below));
  const near = sub(values, far);
  const low = lowPairs(near, far);
  const high = highPairs(near, far);
  inline.always(addPair(i32x4.extract_lane(to, 0), low));
  if (tail) return;
  inline.always(addPair(i32x4.extract_lane(to, 2), high));
  if (!SINGLE) return;
  inline.always(addPair(i32x4.extract_lane(to, 1), v128.shuffle<f64>(low, low, 1, 1)));
  inline.always(addPair(i32x4.extract_lane(to, 3), v128.shuffle<f64>(high, high, 1, 1)));
}

/** What the slots hold for the pixels from i on. */
export function gathered(slots: usize, i: usize): v128 {
  const own = address(slots, (i + BEFORE) << 1);
  const before = own - 2 * BYTES;
  return add(firstLanes(v128.load(own), v128.load(own, 16)), secondLanes(v128.load(before), v128.load(before, 16)));
}

/** Moves `count` columns between the image and the panel's lines, adding on the way back. */
export function turnPanel(
  image: usize,
  height: usize,
  width: usize,
  panel: usize,
  pitch: usize,
  count: usize,
  back: bool,
): void {
  const whole = count - (count % LANES);
  const down = width * BYTES;
  const across = pitch * BYTES;
  let row: usize = 0;
  for (; row + LANES <= height; row += LANES) {
    const pixels = address(image, row * width);
    const own = address(panel, row);
    if (back) inline.always(transpose(own, across, LANES * across, pixels, down, 16, whole / LANES, true));
    else inline.always(transpose(pixels, down, 16, own, across, LANES * across, whole / LANES, false));
  }
  for (let r: usize = whole < count ? 0 : row; r < height; r++) {
    for (let k: usize = r < row ? whole : 0; k < count; k++) {
      if (back) addAt(image, r * width + k, at(panel, k * pitch + r));
      else setAt(panel, k * pitch + r, at(image, r * width + k));
    }
  }
}

export function widened(line: usize, stride: usize, d: usize, detectors: usize, side: f64): f64 {
  const value = at(line, d * stride);
  const neighbours = at(line, (d - usize(d > 0)) * stride) + at(line, (d + usize(d + 1 < detectors)) * stride);
  return value + side * (neighbours - 2 * value);
}
