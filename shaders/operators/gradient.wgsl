struct Axes { strides: vec4u, lengths: vec4u, count: u32 }
@group(0) @binding(10) var<storage, read> input: array<f32>;
@group(0) @binding(11) var<uniform> axes: Axes;

fn placeAlong(axis: u32, i: u32) -> u32 {
  return (i / axes.strides[axis]) % axes.lengths[axis];
}

fn forward(i: u32) {
  let here = input[i];
  for (var axis = 0u; axis < axes.count; axis++) {
    var difference = 0.0;
    if (placeAlong(axis, i) + 1u < axes.lengths[axis]) {
      difference = input[i + axes.strides[axis]] - here;
    }
    store(i * axes.count + axis, difference);
  }
}

fn adjoint(i: u32) {
  var sum = 0.0;
  for (var axis = 0u; axis < axes.count; axis++) {
    let place = placeAlong(axis, i);
    if (place > 0u) {
      sum += input[(i - axes.strides[axis]) * axes.count + axis];
    }
    if (place + 1u < axes.lengths[axis]) {
      sum -= input[i * axes.count + axis];
    }
  }
  store(i, sum);
}
