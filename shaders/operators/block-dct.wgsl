// The DCT of small blocks, a block at a time in workgroup memory. The host declares BLOCK, the largest volume.
// `tables` holds three numbers for each piece (see blockTables), and then the matrices.

struct Blocks { counts: vec4u, sides: vec4u, height: u32, width: u32, matrices: u32, first: u32, end: u32, transposed: u32 }
@group(0) @binding(17) var<storage, read> tables: array<f32>;
@group(0) @binding(18) var<uniform> blocks: Blocks;

var<workgroup> values: array<f32, 2u * BLOCK>;

struct Block { corner: vec3u, sides: vec3u, matrices: vec3u }

fn blockAt(index: u32) -> Block {
  let counts = blocks.counts;
  let at = 3u * vec3u(index / (counts.y * counts.z), counts.x + (index / counts.z) % counts.y, counts.x + counts.y + index % counts.z);
  return Block(fieldOf(at), fieldOf(at + 1u), blocks.matrices + fieldOf(at + 2u));
}

// Starts can pass what an f32 counts exactly, so they are stored as bits, with one set that keeps them normal numbers.
fn fieldOf(at: vec3u) -> vec3u {
  return bitcast<vec3u>(vec3f(tables[at.x], tables[at.y], tables[at.z])) - 0x40000000u;
}

// A workgroup's number among all of the operator's dispatches.
fn ownSlot(group: u32) -> u32 {
  return (blocks.first / PORTION) * MOST_GROUPS + group;
}

fn volumeOf(block: Block) -> u32 {
  return block.sides.x * block.sides.y * block.sides.z;
}

fn entryOf(block: Block, k: u32) -> vec3u {
  return vec3u(k / (block.sides.y * block.sides.z), (k / block.sides.z) % block.sides.y, k % block.sides.z);
}

fn placeOf(block: Block, k: u32) -> u32 {
  let at = block.corner + entryOf(block, k);
  return (at.x * blocks.height + at.y) * blocks.width + at.z;
}

// Entry k after the slowest axis of the block at `source` is transformed, and made the fastest.
fn turned(block: Block, axis: u32, source: u32, k: u32, transposed: bool) -> f32 {
  let n = block.sides[axis];
  let columns = volumeOf(block) / n;
  let row = block.matrices[axis] + (k % n) * select(n, 1u, transposed);
  var sum = 0.0;
  for (var j = 0u; j < n; j++) {
    sum += tables[row + j * select(1u, n, transposed)] * values[source + j * columns + k / n];
  }
  return sum;
}

// Takes the block at `source` along all axes but the last, and returns where it then lies.
fn turnLeading(block: Block, local: u32, source: u32, transposed: bool) -> u32 {
  var at = source;
  for (var axis = FIRST_AXIS; axis < 2u; axis++) {
    workgroupBarrier();
    for (var k = local; k < volumeOf(block); k += WORKGROUP) {
      values[BLOCK - at + k] = turned(block, axis, at, k, transposed);
    }
    at = BLOCK - at;
  }
  workgroupBarrier();
  return at;
}
