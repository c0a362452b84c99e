// AssemblyScript, compiled to WebAssembly by the build. Vectors are addresses of f64 values, taken two at a time.
// With `tail` set, a helper handles the last value of an odd-length vector alone.

export function get(vector: usize, i: usize, tail: bool): v128 {
  return tail ? v128.load64_splat(vector + (i << 3)) : v128.load(vector + (i << 3));
}

export function put(vector: usize, i: usize, value: v128, tail: bool): void {
  if (tail) v128.store64_lane(vector + (i << 3), value, 0);
  else v128.store(vector + (i << 3), value);
}

/** Reads a vector that may be a single value standing for all. */
export function repeated(vector: usize, varies: bool, i: usize, tail: bool): v128 {
  return varies ? get(vector, i, tail) : v128.load64_splat(vector);
}

export function total(pair: v128): f64 {
  return f64x2.extract_lane(pair, 0) + f64x2.extract_lane(pair, 1);
}

/** Clears the duplicate lane of a tail's term. */
export function single(pair: v128): v128 {
  return f64x2.replace_lane(pair, 1, 0);
}

export function at(vector: usize, i: usize): f64 {
  return load<f64>(vector + (i << 3));
}

export function setAt(vector: usize, i: usize, value: f64): void {
  store<f64>(vector + (i << 3), value);
}

/** a + b·c */
export function addProduct(a: v128, b: v128, c: v128): v128 {
  return f64x2.add(a, f64x2.mul(b, c));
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

/** current + β (current − older) */
export function ahead(current: usize, older: usize, beta: v128, i: usize, tail: bool): v128 {
  const value = get(current, i, tail);
  return addProduct(value, beta, f64x2.sub(value, get(older, i, tail)));
}

export function firstLanes(a: v128, b: v128): v128 {
  return v128.shuffle<f64>(a, b, 0, 2);
}

export function secondLanes(a: v128, b: v128): v128 {
  return v128.shuffle<f64>(a, b, 1, 3);
}
