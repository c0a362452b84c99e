// The orthonormal DCT of one line of `values`, in place. A line of 8 or 16 splits into the sums and the differences of
// its mirrored halves: the sums give the even frequencies by a DCT of half the length, and the differences the odd ones.

const HALF_TURN = 3.14159265358979;
const ROOT_HALF = 0.707106781186548;
const FIRST_ODDS = vec4f(1.0, 3.0, 5.0, 7.0);
const NEXT_ODDS = vec4f(9.0, 11.0, 13.0, 15.0);
const THREE = mat3x3f(0.577350269, ROOT_HALF, 0.40824829, 0.577350269, 0.0, -0.816496581, 0.577350269, -ROOT_HALF, 0.40824829);
const FOUR = mat4x4f(
  0.5, 0.653281482, 0.5, 0.27059805, 0.5, 0.27059805, -0.5, -0.653281482,
  0.5, -0.27059805, -0.5, 0.653281482, 0.5, -0.653281482, 0.5, -0.27059805);
// These are symmetric, and include the halves' factor of √½. Sixteen's matrix is [[NEAR, MIXED], [MIXEDᵀ, FAR]].
const ODD_EIGHT = mat4x4f(
  0.5 * cos(HALF_TURN / 16.0 * FIRST_ODDS), 0.5 * cos(HALF_TURN * 3.0 / 16.0 * FIRST_ODDS),
  0.5 * cos(HALF_TURN * 5.0 / 16.0 * FIRST_ODDS), 0.5 * cos(HALF_TURN * 7.0 / 16.0 * FIRST_ODDS));
const GAIN = 0.5 * ROOT_HALF;
const STEP = HALF_TURN / 32.0;
const NEAR = mat4x4f(
  GAIN * cos(STEP * FIRST_ODDS), GAIN * cos(STEP * 3.0 * FIRST_ODDS),
  GAIN * cos(STEP * 5.0 * FIRST_ODDS), GAIN * cos(STEP * 7.0 * FIRST_ODDS));
const MIXED = mat4x4f(
  GAIN * cos(STEP * 9.0 * FIRST_ODDS), GAIN * cos(STEP * 11.0 * FIRST_ODDS),
  GAIN * cos(STEP * 13.0 * FIRST_ODDS), GAIN * cos(STEP * 15.0 * FIRST_ODDS));
const FAR = mat4x4f(
  GAIN * cos(STEP * 9.0 * NEXT_ODDS), GAIN * cos(STEP * 11.0 * NEXT_ODDS),
  GAIN * cos(STEP * 13.0 * NEXT_ODDS), GAIN * cos(STEP * 15.0 * NEXT_ODDS));

fn getFour(first: u32, stride: u32) -> vec4f {
  return vec4f(values[cell(first)], values[cell(first + stride)], values[cell(first + 2u * stride)], values[cell(first + 3u * stride)]);
}

fn putFour(first: u32, stride: u32, four: vec4f) {
  values[cell(first)] = four.x;
  values[cell(first + stride)] = four.y;
  values[cell(first + 2u * stride)] = four.z;
  values[cell(first + 3u * stride)] = four.w;
}

fn turnThree(first: u32, stride: u32, transposed: bool) {
  let cells = vec3u(cell(first), cell(first + stride), cell(first + 2u * stride));
  let three = vec3f(values[cells.x], values[cells.y], values[cells.z]);
  let turned = select(THREE * three, three * THREE, transposed);
  values[cells.x] = turned.x;
  values[cells.y] = turned.y;
  values[cells.z] = turned.z;
}

fn turnFour(first: u32, stride: u32, transposed: bool) {
  let four = getFour(first, stride);
  putFour(first, stride, select(FOUR * four, four * FOUR, transposed));
}

fn turnEight(first: u32, stride: u32, transposed: bool) {
  if (transposed) {
    let sums = (ROOT_HALF * getFour(first, 2u * stride)) * FOUR;
    let differences = ODD_EIGHT * getFour(first + stride, 2u * stride);
    putFour(first, stride, sums + differences);
    putFour(first + 4u * stride, stride, (sums - differences).wzyx);
  } else {
    let head = getFour(first, stride);
    let tail = getFour(first + 4u * stride, stride).wzyx;
    putFour(first, 2u * stride, FOUR * (ROOT_HALF * (head + tail)));
    putFour(first + stride, 2u * stride, ODD_EIGHT * (head - tail));
  }
}

fn turnSixteen(first: u32, stride: u32, transposed: bool) {
  if (transposed) {
    let even = (0.5 * getFour(first, 4u * stride)) * FOUR;
    let odd = ODD_EIGHT * (ROOT_HALF * getFour(first + 2u * stride, 4u * stride));
    let low = getFour(first + stride, 2u * stride);
    let high = getFour(first + 9u * stride, 2u * stride);
    let outer = NEAR * low + MIXED * high;
    let inner = low * MIXED + FAR * high;
    putFour(first, stride, even + odd + outer);
    putFour(first + 4u * stride, stride, (even - odd).wzyx + inner);
    putFour(first + 8u * stride, stride, even - odd - inner.wzyx);
    putFour(first + 12u * stride, stride, (even + odd - outer).wzyx);
  } else {
    let a = getFour(first, stride);
    let b = getFour(first + 4u * stride, stride);
    let c = getFour(first + 8u * stride, stride).wzyx;
    let d = getFour(first + 12u * stride, stride).wzyx;
    putFour(first, 4u * stride, FOUR * (0.5 * (a + d + (b + c).wzyx)));
    putFour(first + 2u * stride, 4u * stride, ODD_EIGHT * (ROOT_HALF * (a + d - (b + c).wzyx)));
    putFour(first + stride, 2u * stride, NEAR * (a - d) + MIXED * (b - c));
    putFour(first + 9u * stride, 2u * stride, (a - d) * MIXED + FAR * (b - c));
  }
}

// Any length, by the matrix at this place in `tables`. Loops of a fixed length keep the line in registers.
fn turnByMatrix(first: u32, stride: u32, n: u32, matrix: u32, transposed: bool) {
  var line: array<f32, LONGEST>;
  for (var j = 0u; j < LONGEST; j++) {
    line[j] = select(0.0, values[cell(first + min(j, n - 1u) * stride)], j < n);
  }
  let steps = select(vec2u(n, 1u), vec2u(1u, n), transposed);
  for (var k = 0u; k < n; k++) {
    var sum = 0.0;
    for (var j = 0u; j < LONGEST; j++) {
      sum += tables[matrix + k * steps.x + j * steps.y] * line[j];
    }
    values[cell(first + k * stride)] = sum;
  }
}
