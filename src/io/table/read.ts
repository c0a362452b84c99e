/** CSV and whitespace-separated numbers, read a block of lines at a time. */
import { describe } from '../../base/messages.js';
import { LIMITS } from '../../problem/limits.js';
import type { DecodeOptions, DenseArray } from '../decoded.js';
import { NumberList, textBlocks, type Pieces } from '../text.js';
import {
  clean,
  filledLength,
  isBlank,
  MISSING,
  QUALIFIED,
  SPACED,
  split,
  THOUSANDS,
  valueOf,
  isNumber,
} from './cells.js';
import { ALONE, findLayout, SAMPLE_LINES, type Layout } from './layout.js';
import { plainRowReader } from './plain-row.js';

/** The layout is judged from no more text than this, beyond the first lines. */
const SAMPLE_LENGTH = 2 ** 18;
/** Comments and titles may come first, up to this many lines. */
const MOST_LEAD_LINES = 5000;
const FIX = 'save the file without thousands separators';

function whyNot(cell: string): string {
  if (MISSING.test(cell))
    return `${describe(cell)} is a missing value; fill it in or remove its row (inpaint fills holes, and a problem takes NaN under a weight of 0)`;
  if (!QUALIFIED.test(cell)) return `${describe(cell)} is not a number`;
  return `${describe(cell)} is not a number; ${cell.startsWith('(') ? 'write a negative amount with a minus sign' : 'write the plain value that should stand for it'}`;
}

class TableReader {
  private readonly data = new NumberList(LIMITS.matrixEntries);
  private readonly isLabel: boolean[];
  private readonly values: Float64Array;
  private readonly cells: string[] = [];
  private readonly labels: string[] = [];
  private readonly readPlain: ReturnType<typeof plainRowReader>;
  /** Where each mark was first met, and whether some comma can only be a decimal one. */
  private readonly marks = { comma: '', point: '', isSure: false };
  private readonly notes = new Set<string>();
  private line = 0;
  private blankLine = 0;
  private gapLine = 0;

  constructor(
    private readonly layout: Layout,
    private readonly preamble: string[],
    private readonly holes: boolean,
  ) {
    this.isLabel = Array.from({ length: layout.columns }, (_, k) => layout.labelColumns.includes(k));
    this.values = new Float64Array(layout.columns - layout.labelColumns.length);
    this.readPlain = plainRowReader(layout.delimiter, this.isLabel, this.values, this.cells);
  }

  read(text: string): void {
    const { layout, values, cells, marks, data } = this;
    const labels: string[] = [];
    for (let start = 0, end = 0; start < text.length; start = end + 1) {
      end = text.indexOf('\n', start);
      if (++this.line < layout.firstLine) continue;
      const mark = layout.grouping
        ? layout.grouping === ','
          ? '.'
          : ','
        : marks.point
          ? '.'
          : marks.isSure
            ? ','
            : '';
      if (!this.readPlain(text, start, end, mark) && !this.readClosely(text.slice(start, end))) continue;
      for (const column of layout.emptyColumns) {
        if (isNumber(cells[layout.labelColumns.indexOf(column)] ?? ''))
          throw new Error(
            `line ${this.line} has a number in column ${column + 1}, which is empty in the lines above; fill that column in or remove it`,
          );
      }
      this.gapLine ||= this.blankLine;
      for (let k = 0; k < values.length; k++) data.push(values[k]);
      for (let k = 0; k < cells.length; k++) labels.push(cells[k]);
    }
    // Joining copies the cells, so the block's text can be freed.
    if (labels.length > 0) this.labels.push(labels.join('\n'));
  }

  /** Returns false for a line without data. */
  private readClosely(raw: string): boolean {
    const { line, layout, marks } = this;
    const text = clean(raw);
    if (isBlank(text)) {
      if (isBlank(raw)) this.blankLine ||= line;
      return false;
    }
    const cells = split(text, layout.delimiter);
    if (cells.length < layout.columns || filledLength(cells) > layout.columns) {
      throw new Error(
        `line ${line} has ${filledLength(cells)} values, but line ${layout.firstLine} has ${layout.columns}`,
      );
    }
    let [value, label] = [0, 0];
    this.isLabel.forEach((isLabel, column) => {
      const cell = cells[column];
      if (isLabel) {
        const isQuoted = raw.includes(`"${cell}"`) || cell.includes('"') || cell.includes(layout.delimiter);
        this.cells[label++] = isQuoted ? `"${cell.replaceAll('"', '""')}"` : cell;
        return;
      }
      const number = valueOf(cell, layout.grouping) ?? (this.holes && MISSING.test(cell) ? NaN : undefined);
      if (number === undefined) throw new Error(`line ${line}, column ${column + 1}: ${whyNot(cell)}`);
      this.values[value++] = number;
      if (cell.endsWith('%')) this.notes.add('percentages were read as fractions: 50% is 0.5');
      if (layout.grouping || SPACED.test(cell)) this.notes.add('thousands separators were removed');
      if (layout.grouping || Number.isNaN(number)) return;
      if (cell.includes('.')) marks.point ||= `line ${line}: ${describe(cell)}`;
      if (cell.includes(',')) marks.comma ||= `line ${line}: ${describe(cell)}`;
      marks.isSure ||= cell.includes(',') && (layout.delimiter === ';' || !THOUSANDS.test(cell));
    });
    if (marks.comma && marks.point)
      throw new Error(
        `${marks.comma} has a comma and ${marks.point} a point, so the decimal mark is ambiguous; ${FIX}`,
      );
    return true;
  }

  finish(): DenseArray {
    const { layout, marks, preamble, labels } = this;
    // 1,234 may be thousands or decimals; only the rest of the file can tell.
    if (marks.comma && !marks.isSure)
      throw new Error(
        `${marks.comma} is ambiguous, as its comma may mark decimals or thousands; ${FIX}, with decimal points`,
      );
    const [data, width] = [this.data.toArray(), this.values.length];
    if (data.length === 0) throw new Error('it holds no numbers');
    const rows = data.length / width;
    const notes = [...layout.notes, ...this.notes];
    const lastLabel = this.cells[0] ?? '';
    if (/^"?(totals?|sum|mean|average)\b/i.test(lastLabel))
      notes.push(`its last row, ${lastLabel}, was read as data; remove it if it is a summary`);
    if (this.gapLine)
      notes.push(`empty lines among the data were skipped, from line ${this.gapLine}; write NaN for a missing value`);
    const { names, labelColumns } = layout;
    const decimalComma = marks.isSure || layout.grouping === '.';
    const table = {
      preamble,
      names,
      delimiter: layout.delimiter === ALONE ? ';' : layout.delimiter,
      decimalComma,
      labelColumns,
      labels,
      rows,
      width,
    };
    return { data, shape: width === 1 || rows === 1 ? [data.length] : [rows, width], origin: { notes, table } };
  }
}

/** The first lines: enough of them with digits to judge the table by, or undefined where more text is needed. */
function sampleOf(text: string, isAll: boolean): string[] | undefined {
  const lines: string[] = [];
  for (let start = 0, counted = 0, length = 0; start < text.length; start += lines.at(-1)!.length + 1) {
    const line = text.slice(start, text.indexOf('\n', start));
    lines.push(line);
    if (
      /^\s*[#%]/.test(line) || !/\d/.test(line)
        ? lines.length < MOST_LEAD_LINES
        : ++counted < SAMPLE_LINES && ((length += line.length) < SAMPLE_LENGTH || counted < 4)
    )
      continue;
    return lines;
  }
  return isAll ? lines : undefined;
}

/** A single row or column comes back with one axis. */
export async function decodeTable(pieces: Pieces, { holes = false }: DecodeOptions = {}): Promise<DenseArray> {
  let reader: TableReader | undefined;
  let lead = '';
  const begin = (lines: string[], isAll: boolean): TableReader => {
    const layout = findLayout(lines, holes && !isAll);
    const begun = new TableReader(layout, lines.slice(0, layout.firstLine - 1), holes);
    begun.read(lead);
    return begun;
  };
  for await (const block of textBlocks(pieces)) {
    if (reader) reader.read(block);
    else {
      const lines = sampleOf((lead += block), false);
      reader = lines && begin(lines, false);
    }
  }
  return (reader ?? begin(sampleOf(lead, true)!, true)).finish();
}
