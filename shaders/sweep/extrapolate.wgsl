// Moves x on by β·(current − older), into the other buffer of its ping-pong pair.

struct Momentum { beta: f32, streak: f32 }
@group(0) @binding(0) var<storage, read> current: array<vec4f>;
@group(0) @binding(1) var<storage, read_write> older: array<vec4f>;
@group(0) @binding(2) var<uniform> momentum: Momentum;

fn visit(i: u32) {
  let value = current[i];
  older[i] = value + momentum.beta * (value - older[i]);
}
