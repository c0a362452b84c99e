// For a product that can take a fused step, when it takes none.

fn finish(group: u32, local: u32) {}
