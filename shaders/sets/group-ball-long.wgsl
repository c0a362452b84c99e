// As group-ball.wgsl, with the groups' squared norms already summed. An item is a group, and an output an entry.

struct GroupBall { groupSize: u32, radius: f32 }
@group(0) @binding(11) var<storage, read> squaredNorms: array<f32>;
@group(0) @binding(12) var<uniform> ball: GroupBall;

fn begin(start: u32, guess: f32) -> Search {
  return beginThreshold(ball.radius, 0.0, 0.0, guess);
}

fn term(search: Search, start: u32, item: u32) -> vec4f {
  return thresholdTerm(search, sqrt(squaredNorms[item]));
}

fn advance(search: Search, total: vec4f) -> Search {
  return advanceThreshold(search, total);
}

fn finish(search: Search, start: u32, i: u32) -> f32 {
  let norm = sqrt(squaredNorms[i / ball.groupSize]);
  var factor = 0.0;
  if (norm > search.root) {
    factor = 1.0 - search.root / norm;
  }
  let z = shifted(i);
  return commit(i, z, factor * z);
}
