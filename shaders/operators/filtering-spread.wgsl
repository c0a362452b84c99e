// For each place of each continued axis, `links` holds its source and the next place with that source, or −1.

@group(0) @binding(10) var<storage, read> input: array<f32>;
@group(0) @binding(11) var<storage, read> links: array<vec2i>;

fn load(i: u32) -> vec2f {
  let place = placeOf(i);
  let at = plan.starts.xyz + place;
  let source = vec3i(links[at.x].x, links[at.y].x, links[at.z].x);
  let isInside = all(source >= vec3i()) && (plan.isAdjoint == 0u || all(place < plan.lengths.xyz));
  return vec2f(select(0.0, input[dot(vec3u(max(source, vec3i())), plan.strides.xyz)], isInside), 0.0);
}
