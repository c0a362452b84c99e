// For a hard set, and for a cost: the projection stands as it is. See soft.wgsl.

fn softened(i: u32, z: f32, p: f32) -> f32 {
  return p;
}
