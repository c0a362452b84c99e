// The symmetric part of z, less its negative eigenvalues. `load` fills Jacobi's workspace from z,
// and `rebuild` makes the projection from it; `nearest` then hands that to the step.

fn symmetricPart(at: vec3u) -> f32 {
  let start = at.x * psd.order * psd.order;
  return 0.5 * (shifted(start + at.y * psd.order + at.z) + shifted(start + at.z * psd.order + at.y));
}

fn load(i: u32) {
  let at = locate(i, psd.padded);
  var value = 0.0;
  if (max(at.y, at.z) < psd.order) {
    value = symmetricPart(at);
  }
  after[matrixAt(at.x, at.y, at.z)] = value;
  after[vectorsAt(at.x, at.y, at.z)] = select(0.0, 1.0, at.y == at.z);
}

fn rebuild(i: u32) {
  let at = locate(i, psd.order);
  var negative = 0.0;
  var largest = 0.0;
  for (var k = 0u; k < psd.padded; k++) {
    let eigenvalue = before[matrixAt(at.x, k, k)];
    largest = max(largest, abs(eigenvalue));
    negative += min(eigenvalue, 0.0) * (before[vectorsAt(at.x, at.y, k)] * before[vectorsAt(at.x, at.z, k)]);
  }
  if (at.y != at.z && abs(before[matrixAt(at.x, at.y, at.z)]) > 2e-6 * largest) {
    flagInexact();
  }
  after[i] = symmetricPart(at) - negative;
}

fn nearest(i: u32, z: f32) -> f32 {
  return before[i];
}
