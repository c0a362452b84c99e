fn weigh(i: u32, value: vec2f) -> vec2f {
  return value;
}
