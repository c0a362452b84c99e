// Moves a round's centre to x, and x as far again.

@group(0) @binding(0) var<storage, read_write> displacement: array<vec4f>;
@group(0) @binding(1) var<storage, read_write> shift: array<vec4f>;

fn visit(i: u32) {
  let current = displacement[i];
  displacement[i] = 2.0 * current - shift[i];
  shift[i] = current;
}
