// The cone of the largest magnitude: clip at the level t where what is cut off equals t − radius.

fn begin(start: u32, guess: f32) -> Search {
  return beginThreshold(-radiusOf(start), 1.0, 0.0, guess);
}

fn term(search: Search, start: u32, item: u32) -> vec4f {
  return thresholdTerm(search, magnitudeAt(start + item));
}

fn advance(search: Search, total: vec4f) -> Search {
  var found = advanceThreshold(search, total);
  if (total.w <= -search.radius) {
    found.root = -search.radius;
    found.stage = DONE;
  }
  return found;
}

fn multiplier(search: Search) -> f32 {
  return search.root + search.radius;
}

fn shrunk(search: Search, magnitude: f32) -> f32 {
  return min(magnitude, search.root);
}
