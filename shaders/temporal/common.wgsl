// The cells and zones of imaging/temporal/history.ts, which also has the tests' constants. SIDES are the tile's.

// `noise` has the noise in a pixel, and the two brightnesses that `factors` run between.
struct Dials { flag: vec4u, noise: vec4f, coarse: vec4f, factors: array<vec4f, LIGHTS / 4u> }
@group(0) @binding(0) var<uniform> dials: Dials;

const COLOURS = SIDES.w;
const LINE = SIDES.z * COLOURS;
const CELLS = (SIDES.yz + 1u) / 2u;
const ZONES = (CELLS + ZONE - 1u) / ZONE;

// A plane, a row and a column.
fn placeOf(i: u32, boxes: vec2u) -> vec3u {
  return vec3u(i / (boxes.x * boxes.y), (i / boxes.y) % boxes.x, i % boxes.y);
}

fn indexOf(place: vec3u, boxes: vec2u) -> u32 {
  return (place.x * boxes.x + place.y) * boxes.y + place.z;
}

// Its first value, its rows, and the values in each of them.
struct Cell { first: u32, rows: u32, run: u32 }

fn cellAt(i: u32) -> Cell {
  let corner = placeOf(i, CELLS) * vec3u(1u, 2u, 2u);
  let sides = min(SIDES.yz - corner.yz, vec2u(2u));
  return Cell(indexOf(corner, SIDES.yz) * COLOURS, sides.x, sides.y * COLOURS);
}
