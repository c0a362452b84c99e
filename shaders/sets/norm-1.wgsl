// The sum of magnitudes: soft thresholding at μ.

fn begin(start: u32, guess: f32) -> Search {
  return beginThreshold(radiusOf(start), norm.slope, 0.0, guess);
}

fn term(search: Search, start: u32, item: u32) -> vec4f {
  return thresholdTerm(search, magnitudeAt(start + item));
}

fn advance(search: Search, total: vec4f) -> Search {
  return advanceThreshold(search, total);
}

fn multiplier(search: Search) -> f32 {
  return search.root;
}

fn shrunk(search: Search, magnitude: f32) -> f32 {
  return max(magnitude - search.root, 0.0);
}
