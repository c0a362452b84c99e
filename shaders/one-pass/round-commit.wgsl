// Finds the share from the gathered z, and writes the duals as exactly that multiple.

@group(0) @binding(20) var<storage, read> plan: array<vec4f>;
@group(0) @binding(23) var<storage, read> work: array<f32>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(num_workgroups) groups: vec3u, @builtin(local_invocation_index) local: u32) {
  let root = plan[0].z;
  var squares = 0.0;
  for (var slice = local; slice < shape.slices; slice += WORKGROUP) {
    squares += cut[1u + slice].x;
  }
  let size = root * sqrt(reduce(local, vec4f(squares)).x);
  var radius = shape.radius;
  if (shape.slope > 0.0) {
    radius = offsetOf(shape.items, work[shape.items]);
  }
  let mu = max(max((size - radius) / (1.0 + shape.slope), -radius), 0.0);
  var share = 0.0;
  if (size > 0.0) {
    share = min(mu / size, 1.0);
  }
  var restart = 0.0;
  for (var i = group.x * WORKGROUP + local; i < shape.items + u32(shape.slope); i += groups.x * WORKGROUP) {
    let offset = offsetOf(i, work[i]);
    let isLast = i == shape.items;
    projected[i] = work[i] - select(share * offset, -mu, isLast);
    next[i] = select(share * ((offset / root) / root), (-mu / root) / root, isLast);
    restart += (root * (plan[i].y - next[i])) * (root * (next[i] - y[i]));
  }
  let total = reduce(local, vec4f(restart));
  if (local == 0u) {
    recordRestart(group.x, total.x);
  }
  if (local == 0u && group.x == 0u) {
    var fall = 0.0;
    if (shape.slope > 0.0) {
      fall = plan[shape.items].y + (mu / root) / root;
    }
    cut[0] = vec4f(share, cut[0].x - share, fall, 0.0);
  }
}
