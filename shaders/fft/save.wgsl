fn save(i: u32, value: vec2f) {
  field[i] = value;
}
