// One constraint's ping-pong pair of duals. `next` holds the sweep before last until a step overwrites it.

struct Momentum { beta: f32, streak: f32 }
// A probe projects A x alone and changes nothing, which measures a violation.
struct Step { probe: u32, restartSlot: u32 }

@group(0) @binding(0) var<storage, read> y: array<f32>;
@group(0) @binding(1) var<storage, read_write> next: array<f32>;
@group(0) @binding(2) var<uniform> momentum: Momentum;
@group(0) @binding(3) var<uniform> blockStep: Step;

fn extrapolated(i: u32) -> f32 {
  if (blockStep.probe == 1u) {
    return 0.0;
  }
  let current = y[i];
  return current + momentum.beta * (current - next[i]);
}
