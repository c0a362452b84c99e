// One matrix on many points. An invocation takes four points by four outputs, from a panel of four columns.

struct Batch { count: u32, inner: u32, width: u32 }
@group(0) @binding(10) var<storage, read> input: array<f32>;
@group(0) @binding(11) var<storage, read> panels: array<vec4f>;
@group(0) @binding(12) var<uniform> batch: Batch;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let first = 4u * id.x;
  if (first >= batch.count) {
    return;
  }
  let starts = min(first + vec4u(0u, 1u, 2u, 3u), vec4u(batch.count - 1u)) * batch.inner;
  var sums = mat4x4f();
  for (var k = 0u; k < batch.inner; k++) {
    let row = panels[id.y * batch.inner + k];
    sums += mat4x4f(input[starts.x + k] * row, input[starts.y + k] * row, input[starts.z + k] * row, input[starts.w + k] * row);
  }
  for (var point = 0u; point < min(4u, batch.count - first); point++) {
    for (var col = 0u; col < min(4u, batch.width - 4u * id.y); col++) {
      store((first + point) * batch.width + 4u * id.y + col, sums[point][col]);
    }
  }
}
