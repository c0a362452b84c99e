// One step of Newton's method for the θ at which the shortened singular values sum to the radius.
// Their sum is the trace of the positive part, and their count that of (I + sign)/2.

struct NuclearBall { order: u32, radius: f32, isLast: u32 }
@group(0) @binding(10) var<storage, read_write> threshold: array<f32>;
@group(0) @binding(11) var<storage, read> signs: array<f32>;
@group(0) @binding(12) var<storage, read> positive: array<f32>;
@group(0) @binding(13) var<uniform> ball: NuclearBall;

fn visit(unused: u32) {
  var sum = 0.0;
  var count = 0.0;
  for (var i = 0u; i < ball.order * ball.order; i += ball.order + 1u) {
    sum += positive[i];
    count += 0.5 + 0.5 * signs[i];
  }
  let found = select(0.0, max(threshold[0] + (sum - ball.radius) / max(count, 0.5), 0.0), count > 0.25);
  if (ball.isLast == 1u && abs(found - threshold[0]) > 4e-6 * (threshold[0] + sum / max(count, 1.0))) {
    flagInexact();
  }
  threshold[0] = found;
}
