// A projection that needs sums over a block is written once, as a search, and run by one of three drivers:
//
//   begin(start, guess) -> Search          guess is the root that the last sweep found
//   term(search, start, item) -> vec4f     merged over the block's items (see reduce.wgsl)
//   advance(search, total) -> Search       until stage is DONE
//   finish(search, start, item) -> f32     commits the projection, and returns its share of the restart test

struct Search { stage: u32, root: f32, low: f32, high: f32, radius: f32, scale: f32, guess: f32 }

// A cone has one more output than items: its last entry.
struct Blocks { size: u32, count: u32, items: u32, outputs: u32, warm: u32 }
@group(0) @binding(8) var<uniform> blocks: Blocks;

const DONE = 255u;
const MOST_PASSES = 64u;
const EPSILON = 1.2e-7;
