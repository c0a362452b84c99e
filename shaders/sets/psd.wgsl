// With X the symmetric part of z less the floor, the projection is floor·I + (X + sign(X) X)/2.
// `load` makes X, and `nearest` reads the rest once the host's products have found it.

struct Psd { order: u32, floor: f32 }
@group(0) @binding(11) var<storage, read_write> matrix: array<f32>;
@group(0) @binding(12) var<uniform> psd: Psd;

fn floorAt(i: u32) -> f32 {
  return select(0.0, psd.floor, (i / psd.order) % psd.order == i % psd.order);
}

fn load(i: u32) {
  let row = (i / psd.order) % psd.order;
  let col = i % psd.order;
  let mirror = i - (row * psd.order + col) + col * psd.order + row;
  matrix[i] = 0.5 * (shifted(i) + shifted(mirror)) - floorAt(i);
}

fn nearest(i: u32, z: f32) -> f32 {
  return matrix[i] + floorAt(i);
}
