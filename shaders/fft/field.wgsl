// Where the array waits between legs.

@group(0) @binding(12) var<storage, read_write> field: array<vec2f>;
