// z[i] = values[Σ iₖ · factorStrideₖ] · x[offset + Σ iₖ · strideₖ]. The host declares the lists of AXES numbers:
// LENGTHS, STRIDES, FACTOR_STRIDES and SPANS (the strides of z), with OFFSET, IS_COMPLEX and HAS_FACTORS.
// For the adjoint the axes come by falling stride, none is below 0, the last REPEATED ones have a stride of 0, and
// SPAN_OFFSET and FACTOR_OFFSET belong to x[OFFSET].

struct Scaling { gain: f32 }
@group(0) @binding(10) var<storage, read> input: array<f32>;
@group(0) @binding(11) var<storage, read> values: array<f32>;
@group(0) @binding(12) var<uniform> scaling: Scaling;

// `half` is 1 for an imaginary part, and `twist` is −1 for the conjugate factor.
fn times(factor: i32, source: i32, half: i32, twist: f32) -> f32 {
  if (!HAS_FACTORS) {
    return scaling.gain * input[source];
  }
  if (!IS_COMPLEX) {
    return values[factor] * input[source];
  }
  let turn = twist * scaling.gain * f32(2 * half - 1);
  return values[factor] * input[source + half] + turn * values[factor + 1] * input[source + 1 - half];
}

fn forward(i: u32) {
  var source = OFFSET;
  var factor = 0;
  for (var k = 0; k < AXES; k++) {
    let digit = (i32(i) / SPANS[k]) % LENGTHS[k];
    source += digit * STRIDES[k];
    factor += digit * FACTOR_STRIDES[k];
  }
  store(i, times(factor, source, i32(i & 1u), 1.0));
}

fn adjoint(j: u32) {
  var rest = i32(j) - OFFSET;
  var source = SPAN_OFFSET;
  var factor = FACTOR_OFFSET;
  var isSeen = rest >= 0;
  for (var k = 0; k < AXES - REPEATED; k++) {
    let digit = rest / max(STRIDES[k], 1);
    isSeen = isSeen && digit < LENGTHS[k];
    rest -= digit * STRIDES[k];
    source += digit * SPANS[k];
    factor += digit * FACTOR_STRIDES[k];
  }
  var sum = 0.0;
  if (isSeen && rest <= i32(IS_COMPLEX)) {
    for (var turn = 0; turn < REPEATS; turn++) {
      var place = vec2i(factor, source);
      var left = turn;
      for (var k = AXES - REPEATED; k < AXES; k++) {
        place += (left % LENGTHS[k]) * vec2i(FACTOR_STRIDES[k], SPANS[k]);
        left /= LENGTHS[k];
      }
      sum += times(place.x, place.y, rest, -1.0);
    }
  }
  store(j, sum);
}
