// A row's new dual is known with its product, and so is its fall ŷ − y⁺.

fn weigh(row: u32, z: f32) -> vec2f {
  return vec2f(plan[row].y - ((z - softened(row, z, nearest(row, z))) / plan[row].z) / plan[row].z, 0.0);
}

fn keepSquares(slice: u32, squares: f32) {}
