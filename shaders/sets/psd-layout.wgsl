// Jacobi's workspace. Each block holds its matrix and then its eigenvectors (as columns), padded to an even order.

struct Psd { order: u32, padded: u32 }
@group(0) @binding(11) var<storage, read> before: array<f32>;
@group(0) @binding(12) var<storage, read_write> after: array<f32>;
@group(0) @binding(13) var<uniform> psd: Psd;

// Block, row and column of entry i among square blocks of the given side.
fn locate(i: u32, side: u32) -> vec3u {
  return vec3u(i / (side * side), (i / side) % side, i % side);
}

fn matrixAt(block: u32, row: u32, col: u32) -> u32 {
  return (2u * block * psd.padded + row) * psd.padded + col;
}

fn vectorsAt(block: u32, row: u32, col: u32) -> u32 {
  return matrixAt(block, psd.padded + row, col);
}
