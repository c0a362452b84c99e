// v[k] = before[k] · input[sources[k]], padded with zeros.

@group(0) @binding(10) var<storage, read> input: array<f32>;

fn load(i: u32) -> vec2f {
  let k = alongLine(i);
  if (k >= lines.length) {
    return vec2f();
  }
  let at = lines.beforeWidth * placeOf(i, lines.beforeAt + 2u * k);
  let last = lines.beforeWidth - 1u;
  return times(vec2f(input[at], f32(last) * input[at + last]), tables[lines.beforeAt + 2u * k]);
}
