// Takes the projection that the caller's shader left, in its units.

struct Units { factor: f32 }
@group(0) @binding(11) var<storage, read> staged: array<f32>;
@group(0) @binding(12) var<uniform> units: Units;

fn nearest(i: u32, z: f32) -> f32 {
  return units.factor * staged[i];
}
