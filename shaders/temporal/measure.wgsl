// For each cell: its mean change in each colour component, and its mean squared change, all in units of the noise.

@group(0) @binding(1) var<storage, read> values: array<f32>;
@group(0) @binding(2) var<storage, read> means: array<f32>;
@group(0) @binding(3) var<storage, read> cells: array<vec4f>;
@group(0) @binding(4) var<storage, read_write> changes: array<vec4f>;

const COMPONENTS = mat3x3f(0.577350269, 0.707106781, 0.40824829, 0.577350269, 0.0, -0.816496581, 0.577350269, -0.707106781, 0.40824829);

fn factorAt(light: f32) -> f32 {
  let place = saturate((light - dials.noise.y) / (dials.noise.z - dials.noise.y)) * f32(LIGHTS - 1u);
  let below = min(u32(place), LIGHTS - 2u);
  return mix(dials.factors[below / 4u][below % 4u], dials.factors[(below + 1u) / 4u][(below + 1u) % 4u], place - f32(below));
}

fn visit(i: u32) {
  let cell = cellAt(i);
  var sums = vec3f();
  var light = 0.0;
  var squares = 0.0;
  for (var row = 0u; row < cell.rows; row++) {
    for (var k = 0u; k < cell.run; k++) {
      let at = cell.first + row * LINE + k;
      let change = (values[at] - means[at]) / dials.noise.x;
      light += means[at];
      squares += change * change;
      sums += select(vec3f(), vec3f(change), vec3u(0u, 1u, 2u) == vec3u(k % COLOURS));
    }
  }
  let count = f32(cell.rows * cell.run);
  let unit = factorAt(light / count) * sqrt(1.0 + 1.0 / cells[i].x);
  let components = select(sums, COMPONENTS * sums, COLOURS > 1u) * (dials.noise.x / dials.coarse.xyz);
  changes[i] = vec4f(components * sqrt(f32(COLOURS) / count), squares / count / unit) / unit;
}
