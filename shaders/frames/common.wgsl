// Each kernel of a frame visits `count` entries, and takes its numbers from one list.

struct Numbers { count: u32, mode: u32, low: f32, high: f32, lists: array<vec4i, 7>, ramps: array<vec4f, 3> }
@group(0) @binding(0) var<uniform> numbers: Numbers;
// Values travel as bits, as WGSL promises no NaN.
@group(0) @binding(1) var<storage, read> source: array<u32>;
@group(0) @binding(2) var<storage, read> other: array<u32>;
@group(0) @binding(3) var<storage, read_write> output: array<u32>;

const HOLE = 0x7fc00000u;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(num_workgroups) groups: vec3u) {
  let i = id.y * 64u * groups.x + id.x;
  if (i < numbers.count) {
    visit(i32(i));
  }
}
