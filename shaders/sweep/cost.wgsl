// y is a subgradient at p, so ⟨y, p − center⟩ is the cost there, or twice that for squares.
// The second sum is the cost at x. The host puts one of the functions below for VALUE, and declares GROUP.

@group(0) @binding(0) var<storage, read> y: array<f32>;
@group(0) @binding(1) var<storage, read> projected: array<f32>;
@group(0) @binding(2) var<storage, read> product: array<f32>;
@group(0) @binding(3) var<storage, read> base: array<f32>;

fn offsetAt(i: u32) -> f32 {
  return (base[i] - centerAt(i)) + product[i];
}

fn l1Value(i: u32) -> f32 {
  return weightAt(i) * abs(offsetAt(i));
}

fn squaresValue(i: u32) -> f32 {
  return 0.5 * weightAt(i) * offsetAt(i) * offsetAt(i);
}

fn groupValue(i: u32) -> f32 {
  var squares = 0.0;
  for (var k = 0u; k < GROUP && i % GROUP == 0u; k++) {
    squares += offsetAt(i + k) * offsetAt(i + k);
  }
  return weightAt(i / GROUP) * sqrt(squares);
}

// For long groups and the nuclear norm, the cost at p stands in.
fn nearbyValue(i: u32) -> f32 {
  return y[i] * (projected[i] - centerAt(i));
}

fn term(i: u32) -> vec3f {
  return vec3f(nearbyValue(i), VALUE(i), 0.0);
}
