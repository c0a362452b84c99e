// Splits first..end into one consecutive tile per workgroup, which its invocations read side by side.

struct Range { first: u32, end: u32, tile: u32 }
@group(0) @binding(8) var<uniform> range: Range;

fn tileStart(group: u32) -> u32 {
  return range.first + group * range.tile;
}

fn tileEnd(group: u32) -> u32 {
  return min(tileStart(group) + range.tile, range.end);
}
