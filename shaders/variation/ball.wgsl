// A groupBall shortens by the θ that ball-search.wgsl found.

@group(0) @binding(16) var<uniform> threshold: vec2f;

fn centerAt(i: u32) -> f32 {
  return 0.0;
}

fn kept(pixel: u32, size: f32) -> f32 {
  return select(0.0, 1.0 - threshold.x / max(size, 1e-37), size > threshold.x);
}
