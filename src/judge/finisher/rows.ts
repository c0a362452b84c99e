/** Writes an operator out as a matrix, a row at a time. */
import { createOperator } from '../../cpu/operators/index.js';
import { plainWorkspace } from '../../cpu/workspace.js';
import { paddedSources } from '../../problem/convolution.js';
import type { Operator } from '../../problem/model.js';
import { operatorScale } from '../../problem/scaling.js';
import { blockTables } from '../../problem/transforms.js';
import { hasPlainRows } from '../../problem/work.js';

/** A sparse vector that is being added up. */
export class Accumulator {
  count = 0;
  readonly indices: number[] = [];
  values: Float64Array;
  private isListed: Uint8Array;

  constructor(length: number) {
    this.values = new Float64Array(length);
    this.isListed = new Uint8Array(length);
  }

  add(index: number, value: number): void {
    if (this.isListed[index] === 0) {
      this.isListed[index] = 1;
      this.values[index] = 0;
      this.indices[this.count++] = index;
    }
    this.values[index] += value;
  }

  clear(): void {
    for (let k = 0; k < this.count; k++) this.isListed[this.indices[k]] = 0;
    this.count = 0;
  }

  reserve(length: number): void {
    if (length <= this.values.length) return;
    const { values, isListed } = this;
    (this.values = new Float64Array(2 * length)).set(values);
    (this.isListed = new Uint8Array(2 * length)).set(isListed);
  }
}

/** sum += factor · the row */
export type RowWriter = (row: number, factor: number, sum: Accumulator) => void;

function convolutionRows({ shape, kernel, kernelShape: taps, boundary }: Operator<'convolution'>): RowWriter {
  const [planes, lines, places] = shape.map((length, axis) => paddedSources(length, taps[axis], boundary));
  return (row, factor, sum) => {
    const line = Math.floor(row / shape[2]);
    for (let tap = 0; tap < kernel.length; tap++) {
      const tapLine = Math.floor(tap / taps[2]);
      const a = planes[Math.floor(line / shape[1]) + taps[0] - 1 - Math.floor(tapLine / taps[1])];
      const b = lines[(line % shape[1]) + taps[1] - 1 - (tapLine % taps[1])];
      const c = places[(row % shape[2]) + taps[2] - 1 - (tap % taps[2])];
      if (Math.min(a, b, c) >= 0) sum.add((a * shape[1] + b) * shape[2] + c, factor * kernel[tap]);
    }
  };
}

function blockDctRows(operator: Operator<'blockDct'>): RowWriter {
  const [{ pieces, matrices, counts }, [, height, width]] = [blockTables(operator), operator.shape];
  /** For each axis and place: where its piece starts, and that place's row of the piece's matrix. */
  const [planes, lines, places] = counts.map((count, axis) => {
    const first = counts.slice(0, axis).reduce((a, b) => a + b, 0);
    return Array.from({ length: count }, (_, k) => pieces.subarray(3 * (first + k))).flatMap(([start, n, matrix]) =>
      Array.from({ length: n }, (_, k) => ({
        start,
        factors: matrices.subarray(matrix + k * n, matrix + (k + 1) * n),
      })),
    );
  });
  return (row, factor, sum) => {
    const [a, b, c] = [
      planes[Math.floor(row / width / height)],
      lines[Math.floor(row / width) % height],
      places[row % width],
    ];
    for (let i = 0; i < a.factors.length; i++) {
      for (let j = 0; j < b.factors.length; j++) {
        const [line, share] = [
          ((a.start + i) * height + b.start + j) * width + c.start,
          factor * a.factors[i] * b.factors[j],
        ];
        for (let k = 0; k < c.factors.length; k++) sum.add(line + k, share * c.factors[k]);
      }
    }
  };
}

function viewRows({ offset, axes, values, isComplex }: Operator<'view'>): RowWriter {
  return (row, factor, sum) => {
    let [col, at] = [offset, 0];
    for (let k = axes.length - 1, rest = row; k >= 0; rest = Math.floor(rest / axes[k--].length)) {
      col += (rest % axes[k].length) * axes[k].stride;
      at += (rest % axes[k].length) * axes[k].factorStride;
    }
    const half = isComplex ? row % 2 : 0;
    sum.add(col, factor * values[at - half]);
    if (isComplex) sum.add(col + 1 - 2 * half, (2 * half - 1) * factor * values[at + 1 - half]);
  };
}

function composedRows(stages: Operator[]): RowWriter {
  return stages.slice(1).reduce((earlier: RowWriter, stage) => {
    const [later, between] = [rowWriter(stage), new Accumulator(stage.cols)];
    return (row, factor, sum) => {
      later(row, factor, between);
      for (let k = 0; k < between.count; k++) earlier(between.indices[k], between.values[between.indices[k]], sum);
      between.clear();
    };
  }, rowWriter(stages[0]));
}

/** Row k is Aᵀeₖ. */
function probedRows(operator: Operator): RowWriter {
  const map = createOperator(operator, plainWorkspace);
  const [unit, image] = [new Float64Array(operator.rows), new Float64Array(operator.cols)];
  return (row, factor, sum) => {
    unit[row] = factor;
    map.addAdjoint(unit, image.fill(0));
    unit[row] = 0;
    // A transform leaves rounding where its matrix has zeros, which must not pass for a row.
    const least = 8 * Number.EPSILON * Math.abs(factor) * operatorScale(operator);
    for (let col = 0; col < image.length; col++) if (Math.abs(image[col]) > least) sum.add(col, image[col]);
  };
}

export function rowWriter(operator: Operator): RowWriter {
  if (!hasPlainRows(operator)) return probedRows(operator);
  switch (operator.kind) {
    case 'identity':
      return (row, factor, sum) => sum.add(row, factor);
    case 'diagonal':
      return (row, factor, sum) => sum.add(row, factor * operator.values[row]);
    case 'select':
      return (row, factor, sum) => sum.add(operator.indices[row], factor);
    case 'dense':
      return (row, factor, sum) => {
        const { cols, values } = operator;
        for (let col = 0; col < cols; col++) sum.add(col, factor * values[row * cols + col]);
      };
    case 'sparse':
      return (row, factor, sum) => {
        const { offsets, indices, values } = operator;
        for (let k = offsets[row]; k < offsets[row + 1]; k++) sum.add(indices[k], factor * values[k]);
      };
    case 'gradient':
      return (row, factor, sum) => {
        const at = Math.floor(row / operator.axes.length);
        const { stride, length } = operator.axes[row % operator.axes.length];
        if (Math.floor(at / stride) % length === length - 1) return;
        sum.add(at, -factor);
        sum.add(at + stride, factor);
      };
    case 'difference':
    case 'sum':
      return (row, factor, sum) => {
        const { rows, outer, length, inner } = operator;
        const taps = operator.kind === 'sum' ? undefined : operator.taps;
        const start = Math.floor(row / (rows / outer)) * length * inner + (row % (rows / outer));
        for (let k = 0; k < (taps?.length ?? length); k++) sum.add(start + k * inner, factor * (taps?.[k] ?? 1));
      };
    case 'convolution':
      return convolutionRows(operator);
    case 'blockDct':
      return blockDctRows(operator);
    case 'view':
      return viewRows(operator);
    case 'join': {
      const [parts, own] = [operator.parts.map(rowWriter), operator.parts[0].rows];
      if (!operator.isSum) return (row, factor, sum) => parts[Math.floor(row / own)](row % own, factor, sum);
      return (row, factor, sum) => parts.forEach((write) => write(row, factor, sum));
    }
    case 'compose':
      return composedRows(operator.stages);
    default:
      return probedRows(operator);
  }
}
