// AssemblyScript, compiled to WebAssembly by the build. Vectors are addresses of values, taken LANES at a time.
// With `tail` set, a helper handles one value alone. The build sets SINGLE for the f32 module, single.ts; files that
// are in it do their arithmetic through these helpers, and so serve both precisions.

export const LANES: usize = SINGLE ? 4 : 2;

export function address(vector: usize, i: usize): usize {
  return vector + (i << (SINGLE ? 2 : 3));
}

export function get(vector: usize, i: usize, tail: bool): v128 {
  if (!tail) return v128.load(address(vector, i));
  return SINGLE ? v128.load32_splat(address(vector, i)) : v128.load64_splat(address(vector, i));
}

export function put(vector: usize, i: usize, value: v128, tail: bool): void {
  if (!tail) v128.store(address(vector, i), value);
  else if (SINGLE) v128.store32_lane(address(vector, i), value, 0);
  else v128.store64_lane(address(vector, i), value, 0);
}

/** Reads a vector that may be a single value standing for all. */
export function repeated(vector: usize, varies: bool, i: usize, tail: bool): v128 {
  return varies ? get(vector, i, tail) : get(vector, 0, true);
}

export function at(vector: usize, i: usize): f64 {
  return SINGLE ? f64(load<f32>(address(vector, i))) : load<f64>(address(vector, i));
}

export function setAt(vector: usize, i: usize, value: f64): void {
  if (SINGLE) store<f32>(address(vector, i), f32(value));
  else store<f64>(address(vector, i), value);
}

export function addAt(vector: usize, i: usize, value: f64): void {
  setAt(vector, i, at(vector, i) + value);
}

export function indexAt(indices: usize, k: usize): usize {
  return usize(load<i32>(indices + (k << 2)));
}

/** Where a part of `count` items starts. */
export function cut(count: usize, part: usize, parts: usize): usize {
  return part === 0 ? 0 : part === parts ? count : usize((u64(count) * u64(part)) / u64(parts));
}

export function splat(value: f64): v128 {
  return SINGLE ? f32x4.splat(f32(value)) : f64x2.splat(value);
}

export function add(a: v128, b: v128): v128 {
  return SINGLE ? f32x4.add(a, b) : f64x2.add(a, b);
}

export function sub(a: v128, b: v128): v128 {
  return SINGLE ? f32x4.sub(a, b) : f64x2.sub(a, b);
}

export function mul(a: v128, b: v128): v128 {
  return SINGLE ? f32x4.mul(a, b) : f64x2.mul(a, b);
}

export function div(a: v128, b: v128): v128 {
  return SINGLE ? f32x4.div(a, b) : f64x2.div(a, b);
}

export function lesser(a: v128, b: v128): v128 {
  return SINGLE ? f32x4.pmin(a, b) : f64x2.pmin(a, b);
}

export function greater(a: v128, b: v128): v128 {
  return SINGLE ? f32x4.pmax(a, b) : f64x2.pmax(a, b);
}

export function magnitude(a: v128): v128 {
  return SINGLE ? f32x4.abs(a) : f64x2.abs(a);
}

export function root(a: v128): v128 {
  return SINGLE ? f32x4.sqrt(a) : f64x2.sqrt(a);
}

/** All bits set in the lanes where a ≥ b. */
export function atLeast(a: v128, b: v128): v128 {
  return SINGLE ? f32x4.ge(a, b) : f64x2.ge(a, b);
}

/** The least positive normal number, which keeps a divisor off 0. */
export function tiny(): v128 {
  return splat(SINGLE ? f32.MIN_NORMAL_VALUE : f64.MIN_NORMAL_VALUE);
}

/** The value, cut back to ±limit. */
export function within(value: v128, limit: v128): v128 {
  return lesser(greater(value, sub(splat(0), limit)), limit);
}

/** a + b·c */
export function addProduct(a: v128, b: v128, c: v128): v128 {
  return add(a, mul(b, c));
}

export function total(lanes: v128): f64 {
  if (!SINGLE) return f64x2.extract_lane(lanes, 0) + f64x2.extract_lane(lanes, 1);
  const low = f64(f32x4.extract_lane(lanes, 0)) + f64(f32x4.extract_lane(lanes, 1));
  return low + f64(f32x4.extract_lane(lanes, 2)) + f64(f32x4.extract_lane(lanes, 3));
}

/** Clears the duplicate lanes of a tail's term. */
export function single(lanes: v128): v128 {
  return SINGLE ? v128.and(lanes, i32x4(-1, 0, 0, 0)) : f64x2.replace_lane(lanes, 1, 0);
}

/** A term of a sum, with a tail counted once. */
export function once(lanes: v128, tail: bool): v128 {
  return tail ? single(lanes) : lanes;
}

/** current + β (current − older) */
export function ahead(current: usize, older: usize, beta: v128, i: usize, tail: bool): v128 {
  const value = get(current, i, tail);
  return addProduct(value, beta, sub(value, get(older, i, tail)));
}

/** The first value of each pair that a and then b hold. */
export function firstLanes(a: v128, b: v128): v128 {
  return SINGLE ? v128.shuffle<f32>(a, b, 0, 2, 4, 6) : v128.shuffle<f64>(a, b, 0, 2);
}

export function secondLanes(a: v128, b: v128): v128 {
  return SINGLE ? v128.shuffle<f32>(a, b, 1, 3, 5, 7) : v128.shuffle<f64>(a, b, 1, 3);
}

/** Pairs each lane in the low half of a with b's. */
export function lowPairs(a: v128, b: v128): v128 {
  return SINGLE ? v128.shuffle<f32>(a, b, 0, 4, 1, 5) : v128.shuffle<f64>(a, b, 0, 2);
}

export function highPairs(a: v128, b: v128): v128 {
  return SINGLE ? v128.shuffle<f32>(a, b, 2, 6, 3, 7) : v128.shuffle<f64>(a, b, 1, 3);
}

export function floored(a: v128): v128 {
  return SINGLE ? f32x4.floor(a) : f64x2.floor(a);
}
