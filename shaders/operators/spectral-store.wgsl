// output[targets[k]] = after[k] · v[k]. After a chirp, v is read backwards.

struct End { factor: vec2f, place: u32 }
@group(0) @binding(10) var<storage, read> before: array<vec2f>;
@group(0) @binding(11) var<storage, read> ends: array<End>;

fn visit(i: u32) {
  let line = i / lines.length;
  let k = i % lines.length;
  let value = times(before[line * lines.padded + select(k, (lines.padded - k) % lines.padded, lines.padded > lines.length)], ends[k].factor);
  let at = placeOf(line, ends[k].place);
  store(at, value.x);
  if (lines.width == 2u) {
    store(at + 1u, value.y);
  }
}
