// Cuts a tile and its margins from a scene. It follows outliers.wgsl. The first two floats are the limits.

@group(0) @binding(3) var<storage, read_write> piece: array<u32>;

fn visit(i: u32) {
  let place = placeIn(PIECE, i) - BEFORE;
  var bits = sampleAt(place);
  if (SIFTS) {
    bits = sifted(place, bits);
  }
  if (HAS_BLANK_MARGINS && (any(place < vec4i()) || any(place >= TILE))) {
    bits = HOLE;
  }
  if (HAS_LIMITS && !isHole(bits) && (bitcast<f32>(bits) < dials.floats[0].x || bitcast<f32>(bits) >= dials.floats[0].y)) {
    bits = HOLE;
  }
  piece[i] = bits;
}
