// The filter between a chirp's two transforms.

fn weigh(i: u32, value: vec2f) -> vec2f {
  return times(value, tables[lines.filterAt + reversed(alongLine(i), countTrailingZeros(lines.padded))]);
}
