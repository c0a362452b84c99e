import adjointCoalesced from '../../../shaders/operators/dense-adjoint-coalesced.wgsl?raw';
import adjointSerial from '../../../shaders/operators/dense-adjoint-serial.wgsl?raw';
import columnsShader from '../../../shaders/operators/dense-columns.wgsl?raw';
import coalesced from '../../../shaders/operators/dense-coalesced.wgsl?raw';
import rowsShader from '../../../shaders/operators/dense-rows.wgsl?raw';
import serial from '../../../shaders/operators/dense-serial.wgsl?raw';
import type { Operator } from '../../problem/model.js';
import { operatorScale } from '../../problem/scaling.js';
import { MOST_GROUPS, type Builder } from '../dispatch.js';
import { addSlices } from '../slices.js';
import { assignTo, type GpuOperator, type Product } from './operator.js';

/** Consecutive rows that fit one binding, each padded to whole vec4s ("quads"). */
interface Panel {
  matrix: GPUBuffer;
  firstRow: number;
  rows: number;
  quads: number;
}

const PANEL_BYTES = 2 ** 27;
const UPLOAD_ENTRIES = 2 ** 20;
/** Sums longer than this lose f32 accuracy, and some drivers cut long loops short. */
const LONGEST_LOOP = 1024;
const MOST_SLICES = 512;
/** Slices of Aᵀ y get this short where the device would otherwise idle. */
const FEWEST_ROWS = 16;

/** Gives runs of up to `most` rows as the device wants them: scaled, padded and in f32. */
function rowConverter(
  operator: Operator<'dense'>,
  pitch: number,
  most: number,
): (first: number, count: number) => Float32Array {
  const { cols, values } = operator;
  const factor = 1 / operatorScale(operator);
  if (values instanceof Float32Array && factor === 1 && pitch === cols) {
    return (first, count) => values.subarray(first * cols, (first + count) * cols);
  }
  const batch = new Float32Array(most * pitch);
  return (first, count) => {
    for (let row = 0; row < count; row++) {
      const start = (first + row) * cols;
      for (let col = 0; col < cols; col++) batch[row * pitch + col] = values[start + col] * factor;
    }
    return batch.subarray(0, count * pitch);
  };
}

function uploadPanels(operator: Operator<'dense'>, rowsPerGroup: number, { buffers }: Builder): Panel[] {
  const quads = Math.ceil(operator.cols / 4);
  const pitch = 4 * quads;
  const fitting = Math.floor(Math.min(buffers.largestBinding, PANEL_BYTES) / (4 * pitch));
  const panelRows = Math.max(1, Math.min(fitting, MOST_GROUPS * rowsPerGroup));
  const batchRows = Math.min(Math.ceil(UPLOAD_ENTRIES / pitch), operator.rows);
  const convert = rowConverter(operator, pitch, batchRows);
  const panels: Panel[] = [];
  for (let firstRow = 0; firstRow < operator.rows; firstRow += panelRows) {
    const rows = Math.min(panelRows, operator.rows - firstRow);
    const matrix = buffers.vector(rows * pitch);
    for (let done = 0; done < rows; done += batchRows) {
      buffers.write(matrix, convert(firstRow + done, Math.min(batchRows, rows - done)), 4 * done * pitch);
    }
    panels.push({ matrix, firstRow, rows, quads });
  }
  return panels;
}

/** Sends a product's slices through a buffer of partial sums, unless there is only one. */
function sliced(product: Product, count: number, pitch: number, builder: Builder): Product {
  if (count === 1) return product;
  const partials = builder.buffers.vector(count * pitch);
  return (input, sink) => [...product(input, assignTo(partials)), ...addSlices(partials, count, pitch, sink, builder)];
}

function forwardProduct(panels: Panel[], pitch: number, lanes: number, builder: Builder): Product {
  const { workgroup, parallelism, denseForm } = builder.tuning;
  const { quads } = panels[0];
  const code = denseForm === 'serial' ? serial : coalesced;
  const wanted = Math.ceil(parallelism / (Math.ceil(pitch / 4) * lanes));
  const sliceQuads = lanes * Math.min(Math.max(Math.ceil(quads / lanes / wanted), 16), LONGEST_LOOP);
  const slices = Math.ceil(quads / sliceQuads);
  const longestRun = Math.min(LONGEST_LOOP / quads, pitch / (16 * parallelism));
  const rowStep = denseForm === 'serial' ? Math.max(1, Math.floor(longestRun)) : 1;
  const rowsPerInvocation = denseForm === 'serial' ? 8 * rowStep : 4;
  const product: Product = (input, sink) =>
    panels.map(({ matrix, firstRow, rows }) => {
      const panel = { rows, quads, firstRow, sliceQuads, pitch, lanes, rowStep };
      const fragments = [{ code }, { code: rowsShader, bindings: { input, matrix, panel } }, ...sink];
      return builder.dispatch(
        fragments,
        [Math.ceil((Math.ceil(rows / rowsPerInvocation) * lanes) / workgroup), slices],
        4 * rows * quads,
      );
    });
  return sliced(product, slices, pitch, builder);
}

function adjointProduct(panels: Panel[], cols: number, builder: Builder): Product {
  const { quads, rows: panelRows } = panels[0];
  const { denseForm, parallelism, shortestSlice, workgroup, fullGroups } = builder.tuning;
  const [code, width] = denseForm === 'serial' ? [adjointSerial, 8] : [adjointCoalesced, 1];
  const wanted = denseForm === 'serial' ? MOST_SLICES : Math.min(Math.ceil(parallelism / quads), MOST_SLICES);
  const filling = Math.max(Math.floor((panelRows * quads) / (workgroup * fullGroups)), FEWEST_ROWS);
  const sliceRows = Math.min(Math.max(Math.ceil(panelRows / wanted), shortestSlice), filling, LONGEST_LOOP);
  const slicesOf = (rows: number): number => Math.ceil(rows / sliceRows);
  const product: Product = (input, sink) =>
    panels.flatMap(({ matrix, firstRow, rows }, index) => {
      const panel = { rows, cols, quads, firstRow, sliceRows, firstSlice: index * slicesOf(panelRows) };
      const fragments = [...sink, { code: columnsShader, bindings: { input, matrix, panel } }, { code }];
      return builder.each(fragments, slicesOf(rows) * Math.ceil(quads / width), 4 * width * Math.min(sliceRows, rows));
    });
  const slices = panels.reduce((total, { rows }) => total + slicesOf(rows), 0);
  return sliced(product, slices, cols, builder);
}

/** One row-major copy of the matrix serves both products. */
export function dense(operator: Operator<'dense'>, builder: Builder): GpuOperator {
  const { workgroup, denseForm } = builder.tuning;
  builder.families.add('dense');
  const lanesForWidth = 2 ** Math.floor(Math.log2(Math.ceil(operator.cols / 8)));
  const lanes = denseForm === 'serial' ? 1 : Math.min(lanesForWidth, workgroup);
  const panels = uploadPanels(operator, (4 * workgroup) / lanes, builder);
  return {
    ...(panels.length === 1 && {
      whole: () => ({
        matrix: panels[0].matrix,
        lastRow: builder.buffers.upload(rowConverter(operator, 4 * panels[0].quads, 1)(operator.rows - 1, 1)),
      }),
    }),
    forward: forwardProduct(panels, operator.rows, lanes, builder),
    adjoint: adjointProduct(panels, operator.cols, builder),
  };
}
