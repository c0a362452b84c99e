// Writes z out in the caller's units.

struct Units { factor: f32 }
@group(0) @binding(11) var<storage, read_write> staged: array<f32>;
@group(0) @binding(12) var<uniform> units: Units;

fn visit(i: u32) {
  staged[i] = units.factor * shifted(i);
}
