// The DCT of small blocks. A workgroup takes a run of SLOTS blocks, laid side by side in `values` as in the array, and
// each invocation transforms whole lines. The host declares the constants (see block-dct.ts).
// `tables` holds three numbers for each piece (see blockTables), and then the matrices.

struct Blocks { counts: vec4u, height: u32, width: u32, matrices: u32, first: u32, end: u32, total: u32 }
@group(0) @binding(17) var<storage, read> tables: array<f32>;
@group(0) @binding(18) var<uniform> blocks: Blocks;

struct Block { sides: vec3u, corner: u32, matrices: vec3u }
// Blocks that an edge cuts short leave some entries of their slot unused.
struct Entry { at: vec3u, slot: u32, place: u32, isUsed: bool }

const RUN = SLOTS * SIDES.x * SIDES.y * SIDES.z;

var<workgroup> slots: array<Block, SLOTS>;
var<workgroup> values: array<f32, RUN + RUN / 32u>;

// The gaps keep lines that start 8 or 16 apart in different memory banks.
fn cell(k: u32) -> u32 {
  return k + (k >> 5u);
}

// Starts can pass what an f32 counts exactly, so they are stored as bits, with one set that keeps them normal numbers.
fn fieldOf(at: vec3u) -> vec3u {
  return bitcast<vec3u>(vec3f(tables[at.x], tables[at.y], tables[at.z])) - 0x40000000u;
}

fn placeAt(at: vec3u) -> u32 {
  return (at.x * blocks.height + at.y) * blocks.width + at.z;
}

fn openRun(run: u32, local: u32) {
  workgroupBarrier();
  for (var slot = local; slot < SLOTS; slot += WORKGROUP) {
    let counts = blocks.counts;
    let index = min(run * SLOTS + slot, blocks.total - 1u);
    let at = 3u * vec3u(index / (counts.y * counts.z), counts.x + (index / counts.z) % counts.y, counts.x + counts.y + index % counts.z);
    let sides = fieldOf(at + 1u) * u32(index == run * SLOTS + slot);
    slots[slot] = Block(sides, placeAt(fieldOf(at)), blocks.matrices + fieldOf(at + 2u));
  }
  workgroupBarrier();
}

// A workgroup's number among all of the operator's dispatches.
fn ownSlot(group: u32) -> u32 {
  return (blocks.first / PORTION) * MOST_GROUPS + group;
}

fn volumeOf(slot: u32) -> f32 {
  let sides = slots[slot].sides;
  return f32(sides.x * sides.y * sides.z);
}

fn entryOf(k: u32) -> Entry {
  let at = vec3u((k / STRIDES.x) % SIDES.x, (k / STRIDES.y) % SIDES.y, k % SIDES.z);
  let slot = (k / SLOT_STRIDE) % SLOTS;
  return Entry(at, slot, slots[slot].corner + placeAt(at), all(at < slots[slot].sides));
}

// Transforms the run's blocks, between barriers.
fn turn(local: u32, transposed: bool) {
  for (var axis = 0u; axis < 3u; axis++) {
    let stride = STRIDES[axis];
    let side = SIDES[axis];
    if (TURNS[axis] == 0u) {
      continue;
    }
    workgroupBarrier();
    for (var line = local; line < LINES[axis]; line += WORKGROUP) {
      let first = line + (line / stride) * stride * (side - 1u);
      let entry = entryOf(first);
      let n = slots[entry.slot].sides[axis];
      if (entry.isUsed && !turnLine(first, stride, n, transposed)) {
        turnByMatrix(first, stride, n, slots[entry.slot].matrices[axis], transposed);
      }
    }
  }
  workgroupBarrier();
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
