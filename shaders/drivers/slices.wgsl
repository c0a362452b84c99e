// Adds up part(slice, i) over the slices, and hands the sum to total(i, sum).

struct Slices { count: u32, entries: u32, lanes: u32 }
@group(0) @binding(11) var<uniform> slices: Slices;

fn sumOf(i: u32, lane: u32) -> vec4f {
  var sum = vec4f();
  for (var slice = lane; slice < slices.count; slice += slices.lanes) {
    sum += part(slice, i);
  }
  return sum;
}

fn visit(i: u32) {
  total(i, sumOf(i, 0u));
}
