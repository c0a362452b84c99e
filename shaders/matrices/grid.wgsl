// The sizes of a batch of products, whose factors are left(block, row, k) and right(block, k, col). A sum becomes
// valueOf(slice, entry, sum), and goes to put(slice, entry, value). `isTransposed` says that k runs fastest in the right factor.
// With SYMMETRIC, mirrored entries get the very same value: the sign's iteration would grow their difference a millionfold.

struct Grid { blocks: u32, rows: u32, cols: u32, terms: u32, slice: u32, isTransposed: u32, first: u32 }
@group(0) @binding(13) var<uniform> grid: Grid;
