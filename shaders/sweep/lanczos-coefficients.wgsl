// Appends one Lanczos step's α and ‖q‖ to the log, from the partial sums of ‖q‖² and ⟨q, AᵀA q⟩.

struct Log { steps: u32, entries: array<vec2f> }
struct Run { groups: u32 }
@group(0) @binding(0) var<storage, read> partials: array<vec4f>;
@group(0) @binding(1) var<storage, read_write> history: Log;
@group(0) @binding(2) var<uniform> run: Run;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(local_invocation_index) local: u32) {
  var sum = vec4f();
  for (var k = local; k < run.groups; k += WORKGROUP) {
    sum += partials[k];
  }
  let total = reduce(local, sum);
  if (local == 0u) {
    history.entries[history.steps] = vec2f(total.z / max(total.x, 1e-30), sqrt(total.x));
    history.steps++;
  }
}
