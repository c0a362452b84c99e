// Reads the result out. For Aᵀ it adds up the places that repeat an entry; see filtering-spread.wgsl.

@group(0) @binding(11) var<storage, read> links: array<vec2i>;

fn after(axis: u32, place: i32) -> i32 {
  return select(-1, links[plan.starts[axis] + u32(place)].y, plan.isAdjoint == 1u);
}

fn gather(i: u32) {
  let own = vec3i((vec3u(i) / plan.strides.xyz) % plan.lengths.xyz);
  var sum = 0.0;
  for (var a = own.x; a >= 0; a = after(0u, a)) {
    for (var b = own.y; b >= 0; b = after(1u, b)) {
      for (var c = own.z; c >= 0; c = after(2u, c)) {
        sum += field[(u32(a) * plan.sides.y + u32(b)) * plan.sides.z + u32(c)].x;
      }
    }
  }
  store(i, sum);
}
