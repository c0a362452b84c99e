// p = max(z − θ, 0), with θ such that Σp = total.

struct Simplex { total: f32 }
@group(0) @binding(12) var<uniform> simplex: Simplex;

fn begin(start: u32, guess: f32) -> Search {
  return beginThreshold(simplex.total, 0.0, -LARGEST, guess);
}

fn term(search: Search, start: u32, item: u32) -> vec4f {
  return thresholdTerm(search, shifted(start + item));
}

fn advance(search: Search, total: vec4f) -> Search {
  return advanceThreshold(search, total);
}

fn finish(search: Search, start: u32, item: u32) -> f32 {
  let z = shifted(start + item);
  return commit(start + item, z, max(z - search.root, 0.0));
}
