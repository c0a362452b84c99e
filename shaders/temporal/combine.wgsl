// Joins the histories before and after a frame, both of which include it. The flag is 0 where there is none after it.

@group(0) @binding(1) var<storage, read> means: array<f32>;
@group(0) @binding(2) var<storage, read> cells: array<vec4f>;
@group(0) @binding(3) var<storage, read> laterMeans: array<f32>;
@group(0) @binding(4) var<storage, read> laterCells: array<vec4f>;
@group(0) @binding(5) var<storage, read_write> values: array<f32>;
@group(0) @binding(6) var<storage, read_write> variances: array<f32>;

fn visit(i: u32) {
  let earlier = cells[i];
  let later = select(vec4f(1.0), laterCells[i], dials.flag.x == 1u);
  let frames = earlier.x + later.x - 1.0;
  let fresh = select(earlier.y, later.y, later.x > earlier.x);
  let cell = cellAt(i);
  for (var row = 0u; row < cell.rows; row++) {
    for (var k = 0u; k < cell.run; k++) {
      let at = cell.first + row * LINE + k;
      var pull = earlier.x * (means[at] - values[at]);
      if (dials.flag.x == 1u) {
        pull += later.x * (laterMeans[at] - values[at]);
      }
      values[at] += pull / frames;
      variances[at] = 1.0 - fresh + fresh / frames;
    }
  }
}
