// y is a subgradient at p, so a norm's value there is ⟨y, p − center⟩. The host declares GROUP: the entries in a group, or
// 0 for long groups and the nuclear norm, where the cost at p stands in for that at x.

fn term(i: u32) -> vec3f {
  let nearby = y[i] * (projected[i] - centerAt(i));
  var squares = 0.0;
  for (var k = 0u; k < GROUP && i % max(GROUP, 1u) == 0u; k++) {
    squares += offsetAt(i + k) * offsetAt(i + k);
  }
  return vec3f(nearby, select(weightAt(i / max(GROUP, 1u)) * sqrt(squares), nearby, GROUP == 0u), 0.0);
}
