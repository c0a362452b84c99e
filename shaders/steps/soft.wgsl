// The proximal map of ½ soft · distance² goes part of the way to the projection p: z − p is divided by 1 + γ·soft.

struct CostScale { value: f32 }
struct Softness { root: f32 }
@group(0) @binding(16) var<uniform> costScale: CostScale;
@group(0) @binding(17) var<uniform> softness: Softness;

fn softened(i: u32, z: f32, p: f32) -> f32 {
  let root = min(rootStep(i) * (sqrt(costScale.value) * softness.root), 1e15);
  let stiffness = root * root;
  // Each form keeps the digits of the end that it starts from.
  return select(z - (z - p) * (stiffness / (1.0 + stiffness)), p + (z - p) / (1.0 + stiffness), stiffness > 1.0);
}
