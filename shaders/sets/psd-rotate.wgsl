// One round of parallel Jacobi, a 2 × 2 tile per invocation. Indices 2k and 2k + 1 are rotated against each other,
// then all move round as in a tournament, so every round is this same shader and padded − 1 rounds meet every pair.

// The sine, and the tangent of half the angle: updates in this form keep lengths without bias.
fn rotation(block: u32, pair: u32) -> vec2f {
  let coupling = before[matrixAt(block, pair, pair + 1u)];
  let half = 0.5 * (before[matrixAt(block, pair + 1u, pair + 1u)] - before[matrixAt(block, pair, pair)]);
  if (abs(coupling) <= max(1e-10 * abs(half), 1e-30)) {
    return vec2f();
  }
  let sides = vec2f(abs(half), coupling) / max(abs(half), abs(coupling));
  let tangent = select(sides.y, -sides.y, half < 0.0) / (sides.x + length(sides));
  let cosine = 1.0 / sqrt(1.0 + tangent * tangent);
  return tangent * cosine * vec2f(1.0, 1.0 / (1.0 + cosine));
}

fn turn(v: vec2f, by: vec2f) -> vec2f {
  return v + by.x * (vec2f(-v.y, v.x) - by.y * v);
}

fn moved(index: u32) -> u32 {
  if (index == 0u || psd.padded == 2u) {
    return index;
  }
  if (index % 2u == 0u) {
    return min(index + 2u, psd.padded - 1u);
  }
  return select(index - 2u, 2u, index == 1u);
}

fn pairAt(i: u32) -> vec2f {
  return vec2f(before[i], before[i + 1u]);
}

fn visit(i: u32) {
  let tile = locate(i, psd.padded / 2u);
  let block = tile.x;
  let row = 2u * tile.y;
  let col = 2u * tile.z;
  let byRow = rotation(block, row);
  let byCol = rotation(block, col);
  let upper = turn(pairAt(matrixAt(block, row, col)), byCol);
  let lower = turn(pairAt(matrixAt(block, row + 1u, col)), byCol);
  var left = turn(vec2f(upper.x, lower.x), byRow);
  var right = turn(vec2f(upper.y, lower.y), byRow);
  if (row == col) {
    left.y = 0.0;
    right.x = 0.0;
  }
  for (var k = 0u; k < 2u; k++) {
    after[matrixAt(block, moved(row + k), moved(col))] = left[k];
    after[matrixAt(block, moved(row + k), moved(col + 1u))] = right[k];
    let vectors = turn(pairAt(vectorsAt(block, row + k, col)), byCol);
    after[vectorsAt(block, row + k, moved(col))] = vectors.x;
    after[vectorsAt(block, row + k, moved(col + 1u))] = vectors.y;
  }
}
