// Finds the θ by which the pixels' lengths must shrink to sum to the radius.

struct Ball { radius: f32 }
@group(0) @binding(11) var<storage, read> lengths: array<f32>;
@group(0) @binding(12) var<uniform> ball: Ball;
@group(0) @binding(13) var<storage, read_write> threshold: array<f32>;

fn begin(start: u32, guess: f32) -> Search {
  return beginThreshold(ball.radius, 0.0, 0.0, guess);
}

fn term(search: Search, start: u32, item: u32) -> vec4f {
  return thresholdTerm(search, lengths[item]);
}

fn advance(search: Search, total: vec4f) -> Search {
  return advanceThreshold(search, total);
}

fn finish(search: Search, start: u32, item: u32) -> f32 {
  if (item == 0u) {
    threshold[0] = search.root;
  }
  return 0.0;
}
