// Both products of `select` are gathers. A negative source reads as zero.

@group(0) @binding(10) var<storage, read> input: array<f32>;
@group(0) @binding(11) var<storage, read> sources: array<i32>;

fn visit(i: u32) {
  let source = sources[i];
  store(i, select(0.0, input[max(source, 0)], source >= 0));
}
