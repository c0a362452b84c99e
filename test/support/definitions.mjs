// Each operator as a matrix, built entry by entry from its definition in docs/problem-format.md.
import { minus, transposeTimes } from './algebra.mjs';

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

const WAVELETS = {
  haar: [1, 1].map((tap) => tap / Math.SQRT2),
  db2: [1 - Math.sqrt(3), 3 - Math.sqrt(3), 3 + Math.sqrt(3), 1 + Math.sqrt(3)].map((tap) => tap / Math.sqrt(32)),
};

/** The entry of a transform that acts on each axis by `entry(axis, output place, input place)`. */
const separable = (row, col, shape, entry) => {
  const [to, from] = [row, col].map((index) => coordinatesOf(index, shape));
  return shape.reduce((value, _, axis) => value * entry(axis, to[axis], from[axis]), 1);
};

function cosineEntry({ axes, blockSize, offset }, shape, axis, to, from) {
  const listed = (axes ?? [...shape.keys()]).indexOf(axis);
  if (listed < 0) return Number(to === from);
  const isCut = (at) =>
    at === 0 ||
    at === shape[axis] ||
    (at >= (offset?.[listed] ?? 0) && (at - (offset?.[listed] ?? 0)) % blockSize === 0);
  let [start, end] = [to, to + 1];
  while (!isCut(start)) start--;
  while (!isCut(end)) end++;
  if (from < start || from >= end) return 0;
  return (
    Math.sqrt((to > start ? 2 : 1) / (end - start)) *
    Math.cos((Math.PI * (to - start) * (from - start + 0.5)) / (end - start))
  );
}

function waveletRows({ name, levels, axes }, shape, build) {
  const [low, listed] = [WAVELETS[name], axes ?? [...shape.keys()]];
  const high = low.map((_, j) => (-1) ** (j + 1) * low.at(-1 - j));
  let matrix = build(sizeOf(shape), (row, add) => add(row, 1));
  for (let level = 0; level < levels; level++) {
    const inside = (index) =>
      coordinatesOf(index, shape).every((at, axis) => !listed.includes(axis) || at < shape[axis] >> level);
    const entry = (axis, to, from) => {
      const n = shape[axis] >> level;
      if (!listed.includes(axis)) return Number(to === from);
      return (to < n / 2 ? low : high).reduce(
        (sum, tap, j) => sum + tap * (extend(2 * (to % (n / 2)) + low.length / 2 - j, n, 'periodic') === from),
        0,
      );
    };
    const before = matrix;
    matrix = before.map((row, i) =>
      inside(i)
        ? transposeTimes(
            before,
            row.map((_, col) => separable(i, col, shape, entry)),
          )
        : row,
    );
  }
  return matrix;
}

function fourierRows({ axes, complex }, input, build) {
  const shape = complex ? input.slice(0, -1) : input;
  const listed = axes ?? [...shape.keys()];
  const matrix = build(2 * sizeOf(shape), (row, add) => {
    for (let col = 0; col < sizeOf(shape); col++) {
      const [to, from] = [row >> 1, col].map((index) => coordinatesOf(index, shape));
      const size = separable(row >> 1, col, shape, (axis, a, b) =>
        listed.includes(axis) ? shape[axis] ** -0.5 : Number(a === b),
      );
      const angle = listed.reduce(
        (sum, axis) => sum - (2 * Math.PI * ((to[axis] * from[axis]) % shape[axis])) / shape[axis],
        0,
      );
      add(complex ? 2 * col : col, size * (row % 2 ? Math.sin(angle) : Math.cos(angle)));
      if (complex) add(2 * col + 1, size * (row % 2 ? Math.cos(angle) : -Math.sin(angle)));
    }
  });
  return { matrix, shape: [...shape, 2] };
}

function coneRows({ angles, detectors, rows, center, spacing = 1, sourceDistance: S, ...plane }, shape, build) {
  const [slices, height, width] = shape;
  const output = [angles.length, rows ?? Math.ceil(slices / spacing), detectors];
  const { centerRow = output[1] >> 1, centerSlice = slices >> 1, sliceDistance = 1 } = plane;
  const matrix = build(sizeOf(output), (entry, add) => {
    const [view, row, detector] = coordinatesOf(entry, output);
    const theta = (angles[view] * Math.PI) / 180;
    const side = Math.min(Math.min(Math.cos(theta) ** 2, Math.sin(theta) ** 2) / (12 * spacing ** 2), 0.25);
    for (let voxel = 0; voxel < sizeOf(shape); voxel++) {
      const [slice, r, c] = coordinatesOf(voxel, shape);
      const [u, v, rise] = [c - (width >> 1), (height >> 1) - r, (row - centerRow) * spacing];
      if (plane.circle && Math.hypot(u, v) > (Math.min(height, width) >> 1) + 1) continue;
      const passesAt = centerSlice + (rise * (S - u * Math.sin(theta) + v * Math.cos(theta))) / S / sliceDistance;
      const ray = (d) => {
        const shift = (extend(d, detectors, 'reflect') - (center ?? detectors >> 1)) * spacing;
        const [turn, slope] = [Math.atan(shift / S), Math.atan(rise / Math.hypot(S, shift))];
        const [cos, sin] = [Math.cos(theta - turn), Math.sin(theta - turn)];
        const m = Math.max(Math.abs(cos), Math.abs(sin));
        return Math.max(0, 1 - Math.abs(u * cos + v * sin - shift * Math.cos(turn)) / m) / m / Math.cos(slope);
      };
      const inPlane = side * (ray(detector - 1) + ray(detector + 1)) + (1 - 2 * side) * ray(detector);
      add(voxel, inPlane * Math.max(0, 1 - Math.abs(slice - passesAt)));
    }
  });
  return { matrix, shape: output };
}

function radonRows({ angles, detectors, center, spacing = 1, sourceDistance = Infinity }, shape, build) {
  const [height, width] = shape.slice(-2);
  const count = detectors ?? Math.ceil(Math.SQRT2 * Math.max(height, width));
  const output = [...shape.slice(0, -2), count, angles.length];
  const matrix = build(sizeOf(output), (row, add) => {
    const [slice, detector, angle] = [0, ...coordinatesOf(row, output)].slice(-3);
    const theta = (angles[angle] * Math.PI) / 180;
    const side = Math.min(Math.min(Math.cos(theta) ** 2, Math.sin(theta) ** 2) / (12 * spacing ** 2), 0.25);
    for (let pixel = 0; pixel < height * width; pixel++) {
      const [r, c] = coordinatesOf(pixel, [height, width]);
      const ray = (d) => {
        const shift = (extend(d, count, 'reflect') - (center ?? count >> 1)) * spacing;
        const turn = Math.atan(shift / sourceDistance);
        const [cos, sin] = [Math.cos(theta - turn), Math.sin(theta - turn)];
        const m = Math.max(Math.abs(cos), Math.abs(sin));
        const apart = (c - (width >> 1)) * cos + ((height >> 1) - r) * sin - shift * Math.cos(turn);
        return Math.max(0, 1 - Math.abs(apart) / m) / m;
      };
      add(
        slice * height * width + pixel,
        side * (ray(detector - 1) + ray(detector + 1)) + (1 - 2 * side) * ray(detector),
      );
    }
  });
  return { matrix, shape: output };
}

function placesIn(range, length) {
  const [all, [start, stop, step]] = [[...Array(length).keys()], range ?? []];
  const [from, to] = [start, stop].map((end) => (end < 0 ? end + length : end));
  const inside =
    step < 0
      ? all.reverse().filter((at) => at <= (from ?? length) && at > (to ?? -1))
      : all.filter((at) => at >= (from ?? 0) && at < (to ?? length));
  return inside.filter((_, k) => k % (step ?? 1) === 0);
}

/** The output's shape, and the input entry behind each of its own. */
const PLACES = {
  slice({ ranges }, shape) {
    const isPlace = (axis) => typeof ranges[axis] === 'number';
    const lists = shape.map((length, axis) =>
      isPlace(axis) ? [(ranges[axis] + length) % length] : placesIn(ranges[axis], length),
    );
    const full = lists.map(({ length }) => length);
    const source = (_, row) =>
      indexOf(
        coordinatesOf(row, full).map((at, axis) => lists[axis][at]),
        shape,
      );
    return { shape: full.filter((_, axis) => !isPlace(axis)), source };
  },
  transpose({ axes }, shape) {
    const order = axes?.map((axis) => (axis + shape.length) % shape.length) ?? [...shape.keys()].reverse();
    return {
      shape: order.map((axis) => shape[axis]),
      source: (at) =>
        indexOf(
          shape.map((_, axis) => at[order.indexOf(axis)]),
          shape,
        ),
    };
  },
  reshape: (operator, shape) => ({
    shape: operator.shape.map((length) => (length < 0 ? -sizeOf(shape) / sizeOf(operator.shape) : length)),
    source: (_, row) => row,
  }),
};

function productRows({ values, complex }, shape, build) {
  const { data, shape: given } = typeof values === 'number' ? { data: [values], shape: [] } : values;
  const padded = (own) => [...Array(Math.max(shape.length, given.length) - own.length).fill(1), ...own];
  const output = padded(shape).map((length, axis) => Math.max(length, padded(given)[axis]));
  const within = (row, own) =>
    indexOf(
      coordinatesOf(row, output).map((at, axis) => at % padded(own)[axis]),
      padded(own),
    );
  const matrix = build(sizeOf(output), (row, add) => {
    if (!complex) return add(within(row, shape), data[within(row, given)]);
    const [col, at] = [within(row & ~1, shape), within(row & ~1, given)];
    add(col, row % 2 ? data[at + 1] : data[at]);
    add(col + 1, row % 2 ? data[at] : -data[at + 1]);
  });
  return { matrix, shape: output };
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
    case 'difference': {
      const axis = operator.axis ?? shape.length - 1;
      let [matrix, now] = [matrixOf({ type: 'identity' }, shape).matrix, shape];
      for (let turn = 0; turn < (operator.order ?? 1); turn++) {
        const [before, longer] = [matrix, now];
        now = now.with(axis, now[axis] - 1);
        matrix = Array.from({ length: sizeOf(now) }, (_, row) => {
          const at = coordinatesOf(row, now);
          return minus(before[indexOf(at.with(axis, at[axis] + 1), longer)], before[indexOf(at, longer)]);
        });
      }
      return { matrix, shape: now };
    }
    case 'sum': {
      const kept = (values) => values.filter((_, axis) => !(operator.axes ?? [...shape.keys()]).includes(axis));
      const matrix = build(sizeOf(kept(shape)), (row, add) => {
        for (let col = 0; col < size; col++)
          add(col, Number(indexOf(kept(coordinatesOf(col, shape)), kept(shape)) === row));
      });
      return { matrix, shape: kept(shape).length > 0 ? kept(shape) : [1] };
    }
    case 'dct': {
      const entry = (...place) => cosineEntry(operator, shape, ...place);
      return {
        matrix: build(size, () => {}).map((row, i) => row.map((_, col) => separable(i, col, shape, entry))),
        shape,
      };
    }
    case 'wavelet':
      return { matrix: waveletRows(operator, shape, build), shape };
    case 'fourier':
      return fourierRows(operator, shape, build);
    case 'radon':
      return radonRows(operator, shape, build);
    case 'coneBeam':
      return coneRows(operator, shape, build);
    case 'slice':
    case 'transpose':
    case 'reshape': {
      const { shape: output, source } = PLACES[operator.type](operator, shape);
      const matrix = build(sizeOf(output), (row, add) => add(source(coordinatesOf(row, output), row), 1));
      return { matrix, shape: output.length > 0 ? output : [1] };
    }
    case 'multiply':
      return productRows(operator, shape, build);
    case 'add': {
      const parts = operator.operators.map((part) => matrixOf(part, shape));
      const fill = (row, add) => parts.forEach(({ matrix }) => matrix[row].forEach((value, col) => add(col, value)));
      return { matrix: build(parts[0].matrix.length, fill), shape: parts[0].shape };
    }
    case 'stack': {
      const parts = operator.operators.map((part) => matrixOf(part, shape));
      const [own, given] = [parts[0].shape, operator.axis ?? -1];
      const axis = given < 0 ? given + own.length + 1 : given;
      const output = own.toSpliced(axis, 0, parts.length);
      const rowAt = (at) => parts[at[axis]].matrix[indexOf(at.toSpliced(axis, 1), own)];
      return {
        matrix: Array.from({ length: sizeOf(output) }, (_, row) => rowAt(coordinatesOf(row, output))),
        shape: output,
      };
    }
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
