// Newton's method for θ ≥ lowest with Σ max(value − θ, 0) = budget + slope·θ, as in cpu/sets/threshold.ts.
// In the search, `radius` is the budget, `low` the lowest θ, `scale` the slope and `high` the last count.

fn beginThreshold(budget: f32, slope: f32, lowest: f32, guess: f32) -> Search {
  return Search(0u, max(guess, lowest), lowest, -1.0, budget, slope, 0.0);
}

fn thresholdTerm(search: Search, value: f32) -> vec4f {
  return vec4f(max(value - search.root, 0.0), select(0.0, 1.0, value > search.root), 0.0, value);
}

fn advanceThreshold(search: Search, total: vec4f) -> Search {
  var found = search;
  let above = total.y;
  let steepness = above + search.scale;
  var root = total.w - search.radius;
  if (steepness > 0.0) {
    root = search.root + (total.x - search.radius - search.scale * search.root) / steepness;
  }
  found.root = max(root, search.low);
  found.high = above;
  // An unchanged count means the same linear piece; after the first step the count can only fall.
  let settled = above == search.high || (search.stage > 1u && above > search.high);
  let tiny = abs(found.root - search.root) <= 2.0 * EPSILON * abs(search.root);
  found.stage = select(search.stage + 1u, DONE, settled || tiny);
  return found;
}
