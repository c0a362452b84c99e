import { concat, type DenseArray, type TableOrigin } from '../decoded.js';
import type { Warn } from '../samples.js';

/** Rows are turned into bytes about this many values at a time, as no string could hold a large table. */
const BLOCK_VALUES = 2 ** 16;

function* labelCells({ labels }: TableOrigin): Generator<string> {
  for (const block of labels) yield* block.split('\n');
}

/** A table that came from one keeps its header, labels, separator and decimal mark. `forced` overrides the separator. */
export function encodeTable(
  { data, shape, origin }: DenseArray,
  warn: Warn,
  usual: string,
  forced?: string,
): Uint8Array {
  const from = origin?.table;
  const fits = from && from.rows * from.width === data.length && (shape.length === 1 || shape[0] === from.rows);
  const table = fits ? from : undefined;
  if (from && !fits && from.preamble.length + from.labels.length > 0)
    warn("has another shape than the input, so it lacks the input's header and labels");
  const [rows, delimiter] = [
    table?.rows ?? shape[0] ?? 1,
    forced ?? (table && table.width + table.labelColumns.length > 1 ? table.delimiter : usual),
  ];
  const [width, labels] = [data.length / rows, table && labelCells(table)];
  const spell = (value: number): string => {
    const text = table?.decimalComma ? String(value).replace('.', ',') : String(value);
    return text.includes(delimiter) && width + (table?.labelColumns.length ?? 0) > 1 ? `"${text}"` : text;
  };
  // Written as 0, 1, 2 a first row would look like pandas' header.
  const counts = !table?.preamble.length && data.subarray(0, width).every((value, k) => value === k);
  const [encoder, blocks] = [new TextEncoder(), [] as Uint8Array[]];
  let lines = (table?.preamble ?? []).map((line) => (forced ? line.replaceAll(table!.delimiter, forced) : line));
  for (let row = 0; row < rows; row++) {
    const cells = Array.from(data.subarray(row * width, (row + 1) * width), spell);
    if (row === 0 && counts) cells[0] = table?.decimalComma ? '0e0' : '0.0';
    for (const column of table?.labelColumns ?? []) cells.splice(column, 0, labels!.next().value);
    lines.push(cells.join(delimiter));
    if (lines.length * width < BLOCK_VALUES && row + 1 < rows) continue;
    blocks.push(encoder.encode(`${lines.join('\n')}\n`));
    lines = [];
  }
  return concat(blocks);
}
