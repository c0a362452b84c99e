// The Euclidean norm, in closed form: scale onto the sphere, which a cone meets half-way.
// `scale` is the size of the block's rows, so that squares stay in range; `high` ends as the scaling factor.

fn begin(start: u32, guess: f32) -> Search {
  return Search(0u, 0.0, 0.0, 0.0, radiusOf(start), rootStep(start), 0.0);
}

fn term(search: Search, start: u32, item: u32) -> vec4f {
  let magnitude = magnitudeAt(start + item) / search.scale;
  return vec4f(magnitude * magnitude, 0.0, 0.0, 0.0);
}

fn advance(search: Search, total: vec4f) -> Search {
  var found = search;
  let size = search.scale * sqrt(total.x);
  found.root = max(max((size - search.radius) / (1.0 + norm.slope), -search.radius), 0.0);
  if (size > 0.0) {
    found.high = (search.radius + norm.slope * found.root) / size;
  }
  found.stage = DONE;
  return found;
}

fn multiplier(search: Search) -> f32 {
  return search.root;
}

fn shrunk(search: Search, magnitude: f32) -> f32 {
  return search.high * magnitude;
}
