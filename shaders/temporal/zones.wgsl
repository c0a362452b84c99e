// For each zone: the sums of its cells' squared changes of brightness and of their energies, and how many cells it has.

@group(0) @binding(1) var<storage, read> changes: array<vec4f>;
@group(0) @binding(3) var<storage, read_write> zones: array<vec4f>;

fn visit(i: u32) {
  let corner = placeOf(i, ZONES) * vec3u(1u, ZONE, ZONE);
  let end = min(corner.yz + ZONE, CELLS);
  var sums = vec4f();
  for (var row = corner.y; row < end.x; row++) {
    for (var column = corner.z; column < end.y; column++) {
      let change = changes[indexOf(vec3u(corner.x, row, column), CELLS)];
      sums += min(vec4f(change.x * change.x, change.w, 1.0, 0.0), vec4f(WIDE_CUT));
    }
  }
  zones[i] = sums;
}
