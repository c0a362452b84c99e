// p = z − t·normal, where t = ⟨normal, z⟩ − offset; a halfspace keeps only t > 0.

struct Plane { offset: f32, least: f32 }
@group(0) @binding(11) var<storage, read> normal: array<f32>;
@group(0) @binding(12) var<uniform> plane: Plane;

fn begin(start: u32, guess: f32) -> Search {
  return Search();
}

fn term(search: Search, start: u32, item: u32) -> vec4f {
  return vec4f(normal[item] * shifted(item), 0.0, 0.0, 0.0);
}

fn advance(search: Search, total: vec4f) -> Search {
  var found = search;
  found.root = max(total.x - plane.offset, plane.least);
  found.stage = DONE;
  return found;
}

fn finish(search: Search, start: u32, item: u32) -> f32 {
  let z = shifted(item);
  return commit(item, z, z - search.root * normal[item]);
}
