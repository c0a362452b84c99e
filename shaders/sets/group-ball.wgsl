// Each group g becomes g·max(0, 1 − θ/‖g‖), with θ such that the norms sum to the radius. An item is a group.

struct GroupBall { groupSize: u32, radius: f32 }
@group(0) @binding(12) var<uniform> ball: GroupBall;

fn groupNorm(item: u32) -> f32 {
  var sum = 0.0;
  for (var i = item * ball.groupSize; i < (item + 1u) * ball.groupSize; i++) {
    let z = shifted(i);
    sum += z * z;
  }
  return sqrt(sum);
}

fn begin(start: u32, guess: f32) -> Search {
  return beginThreshold(ball.radius, 0.0, 0.0, guess);
}

fn term(search: Search, start: u32, item: u32) -> vec4f {
  return thresholdTerm(search, groupNorm(item));
}

fn advance(search: Search, total: vec4f) -> Search {
  return advanceThreshold(search, total);
}

fn finish(search: Search, start: u32, item: u32) -> f32 {
  let norm = groupNorm(item);
  var factor = 0.0;
  if (norm > search.root) {
    factor = 1.0 - search.root / norm;
  }
  var restart = 0.0;
  for (var i = item * ball.groupSize; i < (item + 1u) * ball.groupSize; i++) {
    let z = shifted(i);
    restart += commit(i, z, factor * z);
  }
  return restart;
}
