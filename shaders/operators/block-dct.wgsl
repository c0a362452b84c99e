// The DCT of small blocks. A workgroup holds a run of SLOTS blocks in `values`, and each invocation owns COLUMNS × ROWS of its entries.
// Either block-dct-picture.wgsl or block-dct-any.wgsl lays the run out, and gives a kernel these functions:
//
//     openRun(run, local)       entryAt(column, row, local)      turn(local, transposed)
//     sidesOf(slot)             cornerOf(slot)                   firstCellOf(slot)         placeAt(at)
//
// The host declares the constants (see block-dct.ts).

// An entry's cell in `values`, its place in the array, its block, and where it lies in that.
// Blocks that an edge cuts short leave some cells unused. Reading at their places is harmless.
struct Entry { cell: u32, place: u32, slot: u32, at: vec3u, isUsed: bool }

// Three numbers for each piece of an axis (see blockTables), and then the matrices.
@group(0) @binding(17) var<storage, read> tables: array<f32>;

var<workgroup> values: array<f32, CELLS>;

// A workgroup's number among all of the operator's dispatches.
fn ownSlot(group: u32) -> u32 {
  return (blocks.first / PORTION) * MOST_GROUPS + group;
}

fn volumeOf(slot: u32) -> f32 {
  let sides = sidesOf(slot);
  return f32(sides.x * sides.y * sides.z);
}

// False for a length that has no fast transform here. The constants drop those that no whole block needs.
fn turnLine(first: u32, stride: u32, n: u32, transposed: bool) -> bool {
  if (any(SIDES == vec3u(8u)) && n == 8u) {
    turnEight(first, stride, transposed);
  } else if (any(SIDES == vec3u(4u)) && n == 4u) {
    turnFour(first, stride, transposed);
  } else if (any(SIDES == vec3u(16u)) && n == 16u) {
    turnSixteen(first, stride, transposed);
  } else if (any(SIDES == vec3u(3u)) && n == 3u) {
    turnThree(first, stride, transposed);
  } else {
    return false;
  }
  return true;
}
