// One invocation for each entry of a product, which keeps small ones parallel.

fn visit(i: u32) {
  let size = grid.rows * grid.cols;
  let entry = i % (grid.blocks * size);
  let slice = i / (grid.blocks * size);
  var at = vec2u((entry / grid.cols) % grid.rows, entry % grid.cols);
  if (SYMMETRIC == 1u) {
    at = vec2u(min(at.x, at.y), max(at.x, at.y));
  }
  var sum = 0.0;
  for (var k = slice * grid.slice; k < min((slice + 1u) * grid.slice, grid.terms); k++) {
    sum += left(entry / size, at.x, k) * right(entry / size, k, at.y);
  }
  put(slice, entry, valueOf(slice, entry - entry % size + at.x * grid.cols + at.y, sum));
}
