// Each operator as a matrix, built entry by entry from its definition in docs/problem-format.md.
import { transposeTimes } from './algebra.mjs';

const sizeOf = (shape) => shape.reduce((a, b) => a * b, 1);
const coordinatesOf = (index, shape) =>
  shape.map((length, axis) => Math.floor(index / sizeOf(shape.slice(axis + 1))) % length);
const indexOf = (coordinates, shape) => coordinates.reduce((index, at, axis) => index * shape[axis] + at, 0);

function extend(at, length, boundary) {
  if (at >= 0 && at < length) return at;
  if (boundary === 'zero') return NaN;
  if (boundary === 'periodic') return extend(at < 0 ? at + length : at - length, length, boundary);
  return extend(at < 0 ? -1 - at : 2 * length - 1 - at, length, boundary);
}

function radonRows({ angles, detectors }, [height, width], build) {
  const count = detectors ?? Math.ceil(Math.SQRT2 * Math.max(height, width));
  const matrix = build(count * angles.length, (row, add) => {
    const [detector, angle] = coordinatesOf(row, [count, angles.length]);
    const [cos, sin] = [Math.cos, Math.sin].map((f) => f((angles[angle] * Math.PI) / 180));
    const m = Math.max(Math.abs(cos), Math.abs(sin));
    const side = (1 - m * m) / 12;
    for (let pixel = 0; pixel < height * width; pixel++) {
      const [r, c] = coordinatesOf(pixel, [height, width]);
      const t = (c - (width >> 1)) * cos + ((height >> 1) - r) * sin + (count >> 1);
      const ray = (d) => Math.max(0, 1 - Math.abs(t - extend(d, count, 'reflect')) / m) / m;
      add(pixel, side * (ray(detector - 1) + ray(detector + 1)) + (1 - 2 * side) * ray(detector));
    }
  });
  return { matrix, shape: [count, angles.length] };
}

export function matrixOf(operator, shape) {
  const size = sizeOf(shape);
  const build = (count, fill) =>
    Array.from({ length: count }, (_, index) => {
      const row = new Float64Array(size);
      fill(index, (col, value) => (row[col] += value));
      return row;
    });
  const flat = (matrix) => ({ matrix, shape: [matrix.length] });
  switch (operator.type) {
    case 'identity':
      return { matrix: build(size, (row, add) => add(row, 1)), shape };
    case 'diagonal':
      return { matrix: build(size, (row, add) => add(row, operator.values[row])), shape };
    case 'select':
      return flat(build(size, (row, add) => add(row, 1)).filter((_, row) => operator.mask[row] !== 0));
    case 'dense':
      return flat(
        build(operator.matrix.shape[0], (row, add) =>
          operator.matrix.data.slice(row * size, (row + 1) * size).forEach((value, col) => add(col, value)),
        ),
      );
    case 'sparse': {
      const { indptr, indices, data } = operator.matrix;
      return flat(
        build(indptr.length - 1, (row, add) => {
          for (let k = indptr[row]; k < indptr[row + 1]; k++) add(indices[k], data[k]);
        }),
      );
    }
    case 'gradient': {
      const axes = operator.axes ?? [...shape.keys()];
      const matrix = build(size * axes.length, (row, add) => {
        const [here, axis] = [Math.floor(row / axes.length), axes[row % axes.length]];
        const next = coordinatesOf(here, shape);
        if (++next[axis] === shape[axis]) return;
        add(indexOf(next, shape), 1);
        add(here, -1);
      });
      return { matrix, shape: [...shape, axes.length] };
    }
    case 'convolution': {
      const taps = shape.map((_, axis) => operator.kernel.shape[axis] ?? 1);
      const matrix = build(size, (row, add) =>
        operator.kernel.data.forEach((weight, k) => {
          const tap = coordinatesOf(k, taps);
          const source = coordinatesOf(row, shape).map((at, axis) =>
            extend(at + (taps[axis] >> 1) - tap[axis], shape[axis], operator.boundary),
          );
          if (!source.includes(NaN)) add(indexOf(source, shape), weight);
        }),
      );
      return { matrix, shape };
    }
    case 'radon':
      return radonRows(operator, shape, build);
    case 'compose':
      return operator.operators.reduce(
        (before, stage) => {
          const next = matrixOf(stage, before.shape);
          return { matrix: next.matrix.map((row) => transposeTimes(before.matrix, row)), shape: next.shape };
        },
        matrixOf({ type: 'identity' }, shape),
      );
  }
}
