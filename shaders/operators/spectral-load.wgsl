// v[k] = before[k] · input[sources[k]], padded with zeros. An entry of `ends` holds the factor and the place.

struct End { factor: vec2f, place: u32 }
@group(0) @binding(10) var<storage, read> input: array<f32>;
@group(0) @binding(11) var<storage, read> ends: array<End>;
@group(0) @binding(12) var<storage, read_write> after: array<vec2f>;

fn visit(i: u32) {
  var value = vec2f();
  if (i % lines.padded < lines.length) {
    let end = ends[i % lines.padded];
    let at = placeOf(i / lines.padded, end.place);
    value = times(vec2f(input[at], f32(lines.width - 1u) * input[at + lines.width - 1u]), end.factor);
  }
  after[i] = value;
}
