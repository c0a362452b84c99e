// The Lanczos recurrence, on vectors that are normalised as they are read. The next one replaces the oldest.

struct Log { steps: u32, entries: array<vec2f> }
@group(0) @binding(0) var<storage, read> q: array<f32>;
@group(0) @binding(1) var<storage, read> image: array<f32>;
@group(0) @binding(2) var<storage, read_write> older: array<f32>;
@group(0) @binding(3) var<storage, read> history: Log;

fn visit(i: u32) {
  let now = history.entries[history.steps - 1u];
  var value = (image[i] - now.x * q[i]) / max(now.y, 1e-15);
  if (history.steps > 1u) {
    value -= now.y * older[i] / max(history.entries[history.steps - 2u].y, 1e-15);
  }
  older[i] = value;
}
