// out = H − θ·I

struct Order { value: u32 }
@group(0) @binding(0) var<storage, read> source: array<f32>;
@group(0) @binding(1) var<storage, read> threshold: array<f32>;
@group(0) @binding(2) var<storage, read_write> out: array<f32>;
@group(0) @binding(3) var<uniform> order: Order;

fn visit(i: u32) {
  out[i] = source[i] - select(0.0, threshold[0], i % (order.value + 1u) == 0u);
}
