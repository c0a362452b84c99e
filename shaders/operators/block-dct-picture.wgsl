// Square blocks of a picture with 1 or 3 COLOURS. A run is SIDE rows of WORKGROUP pixels, and an invocation owns whole
// columns of it, so a place is one addition away. The blocks' grid starts `above` and `before` the picture's corner.

// `edges` has the matrices of the first and the last piece of the rows, and then of the pixels.
struct Blocks { edges: vec4u, height: i32, width: i32, above: i32, before: i32, bands: u32, runs: u32, first: u32, end: u32 }
@group(0) @binding(18) var<uniform> blocks: Blocks;

const SIDE = SIDES.y;
const COLOURS = SIDES.x * SIDES.z / SIDE;
const COLUMNS = COLOURS;
const ROWS = SIDE;
// The values in a block's row.
const BLOCK_ROW = SIDE * COLOURS;
// One more than a row keeps the rows in different memory banks.
const PITCH = WORKGROUP * COLOURS + 1u;
const CELLS = SIDE * PITCH;

// The run's first row and pixel, which may lie outside the picture, and the place that they would have.
var<private> topLeft: vec2i;
var<private> corner: i32;
var<private> isInterior: bool;

fn cell(k: u32) -> u32 {
  return k;
}

fn openRun(run: u32, local: u32) {
  let band = run / blocks.runs;
  let plane = band / blocks.bands;
  topLeft = vec2i(vec2u((band - plane * blocks.bands) * SIDE, (run - band * blocks.runs) * WORKGROUP)) - vec2i(blocks.above, blocks.before);
  corner = ((i32(plane) * blocks.height + topLeft.x) * blocks.width + topLeft.y) * i32(COLOURS);
  isInterior = all(topLeft >= vec2i()) && all(topLeft + vec2i(vec2u(SIDE, WORKGROUP)) <= vec2i(blocks.height, blocks.width));
}

fn startOf(slot: u32) -> vec2i {
  return topLeft + vec2i(0, i32(slot * SIDE));
}

// The rows and pixels that a block lacks at its start, and those that it has.
fn lackOf(slot: u32) -> vec2u {
  return vec2u(max(-startOf(slot), vec2i()));
}

fn extentOf(slot: u32) -> vec2u {
  let end = min(startOf(slot) + i32(SIDE), vec2i(blocks.height, blocks.width));
  return vec2u(max(end - max(startOf(slot), vec2i()), vec2i()));
}

// From rows, pixels and colours to the operator's three axes.
fn onAxes(place: vec2u, colour: u32) -> vec3u {
  return select(vec3u(colour, place), vec3u(place, colour), COLOURS > 1u);
}

fn sidesOf(slot: u32) -> vec3u {
  if (isInterior) {
    return SIDES;
  }
  return onAxes(extentOf(slot), COLOURS);
}

fn placeAt(at: vec3u) -> u32 {
  let place = select(at.yzx, at, COLOURS > 1u);
  return (place.x * u32(blocks.width) + place.y) * COLOURS + place.z;
}

fn cornerOf(slot: u32) -> u32 {
  return u32(corner) + placeAt(onAxes(lackOf(slot) + vec2u(0u, slot * SIDE), 0u));
}

fn firstCellOf(slot: u32) -> u32 {
  return lackOf(slot).x * PITCH + (slot * SIDE + lackOf(slot).y) * COLOURS;
}

fn entryAt(own: u32, row: u32, local: u32) -> Entry {
  let column = own * WORKGROUP + local;
  let line = u32(blocks.width) * COLOURS;
  let slot = column / BLOCK_ROW;
  let isUsed = (u32(topLeft.x) + row < u32(blocks.height)) & (u32(topLeft.y) * COLOURS + column < line);
  let within = vec2u(row, (column / COLOURS) % SIDE) - lackOf(slot);
  return Entry(row * PITCH + column, (u32(corner) + row * line) + column, slot, onAxes(within, column % COLOURS), isUsed);
}

// `axis` is 0 down a block's column, and 1 along its row.
fn turnAlong(axis: u32, slot: u32, first: u32, stride: u32, transposed: bool) {
  let n = extentOf(slot)[axis];
  if (isInterior || n == SIDE) {
    turnLine(first, stride, SIDE, transposed);
  } else if (n > 1u) {
    let lack = lackOf(slot)[axis];
    turnByMatrix(first + lack * stride, stride, n, select(blocks.edges[2u * axis + 1u], blocks.edges[2u * axis], lack > 0u), transposed);
  }
}

fn turn(local: u32, transposed: bool) {
  for (var k = 0u; k < COLOURS; k++) {
    turnAlong(0u, 0u, k * WORKGROUP + local, PITCH, transposed);
  }
  workgroupBarrier();
  let slot = local / SIDE;
  let first = (local % SIDE) * PITCH + slot * BLOCK_ROW;
  for (var colour = 0u; colour < COLOURS; colour++) {
    turnAlong(1u, slot, first + colour, COLOURS, transposed);
  }
  for (var pixel = 0u; pixel < SIDE && COLOURS > 1u; pixel++) {
    turnThree(first + COLOURS * pixel, 1u, transposed);
  }
  workgroupBarrier();
}
