// output[targets[k]] = after[k] · v[k]. Without a chirp, v is still in bit-reversed order.

fn save(i: u32, band: vec2f) {
  let k = select(reversed(alongLine(i), countTrailingZeros(lines.padded)), alongLine(i), lines.padded > lines.length);
  if (k >= lines.length) {
    return;
  }
  let value = times(band, tables[lines.afterAt + 2u * k]);
  let at = lines.afterWidth * placeOf(i, lines.afterAt + 2u * k);
  for (var part = 0u; part < lines.afterWidth; part++) {
    store(at + part, value[part]);
  }
}
