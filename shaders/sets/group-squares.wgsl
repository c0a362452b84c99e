// The squares of z, for groups too long for one invocation to add up.

@group(0) @binding(11) var<storage, read_write> squares: array<f32>;

fn visit(i: u32) {
  let z = shifted(i);
  squares[i] = z * z;
}
