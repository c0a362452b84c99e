// Blocks of any shape, laid side by side in `values` as in the array. Their places come from the tables.

struct Blocks { counts: vec4u, height: u32, width: u32, matrices: u32, first: u32, end: u32, total: u32 }
@group(0) @binding(18) var<uniform> blocks: Blocks;

struct Block { sides: vec3u, corner: u32, matrices: vec3u }

const RUN = SLOTS * SIDES.x * SIDES.y * SIDES.z;
const COLUMNS = 1u;
const ROWS = (RUN + WORKGROUP - 1u) / WORKGROUP;
const CELLS = ROWS * WORKGROUP + ROWS * WORKGROUP / 32u;

var<workgroup> slots: array<Block, SLOTS>;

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

fn sidesOf(slot: u32) -> vec3u {
  return slots[slot].sides;
}

fn cornerOf(slot: u32) -> u32 {
  return slots[slot].corner;
}

fn firstCellOf(slot: u32) -> u32 {
  return cell(slot * SLOT_STRIDE);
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

fn entryOf(k: u32) -> Entry {
  let at = vec3u((k / STRIDES.x) % SIDES.x, (k / STRIDES.y) % SIDES.y, k % SIDES.z);
  let slot = (k / SLOT_STRIDE) % SLOTS;
  return Entry(cell(k), slots[slot].corner + placeAt(at), slot, at, k < RUN && all(at < slots[slot].sides));
}

fn entryAt(column: u32, row: u32, local: u32) -> Entry {
  return entryOf(row * WORKGROUP + local);
}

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
