// Divides each row of a product by its weight.

@group(0) @binding(0) var<storage, read_write> work: array<f32>;
@group(0) @binding(1) var<storage, read> rootWeights: array<f32>;

fn visit(i: u32) {
  work[i] = (work[i] / rootWeights[i]) / rootWeights[i];
}
