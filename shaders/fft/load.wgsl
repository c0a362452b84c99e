fn load(i: u32) -> vec2f {
  return field[i];
}
