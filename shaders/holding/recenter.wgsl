// Moves a round's centre as solver/holder.ts says. The host declares IS_MIXED.

struct Recentering { gain: f32 }
@group(0) @binding(0) var<storage, read_write> displacement: array<vec4f>;
@group(0) @binding(1) var<storage, read_write> shift: array<vec4f>;
@group(0) @binding(2) var<storage, read> weighed: array<vec4f>;
@group(0) @binding(3) var<uniform> recentering: Recentering;

fn visit(i: u32) {
  let current = displacement[i];
  var center = current;
  if (IS_MIXED) {
    center -= recentering.gain * weighed[i] * current;
  }
  displacement[i] = current + (center - shift[i]);
  shift[i] = center;
}
