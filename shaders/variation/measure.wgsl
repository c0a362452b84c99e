// Saves a pixel, and leaves its length for a ball's search.

@group(0) @binding(23) var<storage, read_write> lengths: array<f32>;

fn measure(pixel: u32) {
  visit(pixel);
  lengths[pixel] = length(offsetsAt(pixel, placesOf(pixel)));
}
