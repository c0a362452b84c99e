// Follows the caller's WGSL, and runs one of its functions for each index. The names here are unlikely to be theirs.

struct DykstraCall { count: u32 }
@group(0) @binding(0) var<storage, read> input: array<f32>;
@group(0) @binding(1) var<storage, read> data: array<f32>;
@group(0) @binding(2) var<storage, read_write> dykstraOutput: array<f32>;
@group(0) @binding(3) var<uniform> dykstraCall: DykstraCall;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(num_workgroups) groups: vec3u) {
  for (var i = id.x; i < dykstraCall.count; i += groups.x * WORKGROUP) {
    dykstraOutput[i] = ENTRY(i);
  }
}
