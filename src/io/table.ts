/** CSV and whitespace-separated numbers, as programs and spreadsheets write them. */
import Papa from 'papaparse';
import { describe } from '../problem/structure.js';
import type { DenseArray } from './decoded.js';
import { decodeText, parseNumber } from './text.js';

interface Line {
  number: number;
  text: string;
}

/** In order of preference; a space stands for any run of blanks. */
const DELIMITERS = [';', '\t', ',', '|', ' '];
const DECIMAL_COMMA = /^[+−-]?\d*,\d+(e[+-]?\d+)?$/i;
const THOUSANDS = /^[+−-]?[1-9]\d{0,2}[.,]\d{3}$/;
/** Gaps and spreadsheet errors must be reported, not skipped as headers or comments. */
const MISSING = /^(n\/?a|null|none|-+|\?|#n\/a|#[\w/]+[!?])$/i;
const COMMENT = /(^|\s)(#(?!N\/A|[A-Z/0]+[!?])|%|\/\/).*/;
const SAMPLE_LINES = 200;

function split(text: string, delimiter: string): string[] {
  const line = delimiter === ' ' ? text.trim().replace(/\s+/g, ' ') : text;
  const raw = line.includes('"') ? (Papa.parse<string[]>(line, { delimiter }).data[0] ?? []) : line.split(delimiter);
  const cells = raw.map((cell) => cell.trim().replace(/^"(.*)"$/, '$1'));
  while (cells.at(-1) === '') cells.pop();
  return cells;
}

const valueOf = (cell: string): number | undefined =>
  parseNumber(DECIMAL_COMMA.test(cell) ? cell.replace(',', '.') : cell);
const isNumber = (cell: string): boolean => valueOf(cell) !== undefined;

/** A title or header starts with a word. A row that is mostly numbers is data, even with a gap or typo in it. */
function isData(cells: string[]): boolean {
  const [lead] = cells;
  if (/^[+−-]?\.?\d+([.,]|$)/.test(lead) || MISSING.test(lead)) return true;
  return cells.filter(isNumber).length > (lead === '' ? 0 : cells.length / 2);
}

function chooseDelimiter(lines: Line[]): string {
  const sample = lines.slice(0, SAMPLE_LINES).map(({ text }) => text.trim());
  const numeric = sample.filter((text) => /^[+−-]?\d/.test(text));
  // "0,05" is one number, and so is "1,5" in a column that also holds a lone "2" or has a single title.
  const pairs = numeric.length > 0 && numeric.every((text) => /^[+−-]?\d+(,\d+(e[+-]?\d+)?)?$/i.test(text));
  const titles = sample.filter((text) => !numeric.includes(text));
  const oneTitle = titles.length === 1 && /^\S+$/.test(titles[0]) && !titles[0].includes(',');
  if (pairs && (oneTitle || numeric.some((text) => /,0\d|^[−-]0,/.test(text)))) return ';';
  const scores = DELIMITERS.map((delimiter) =>
    sample.reduce((score, text) => score + split(text, delimiter).filter(isNumber).length, 0),
  );
  // A comma inside a number splits it too, so it only wins where no stronger delimiter is present.
  const strong = [';', '\t'].find((delimiter) =>
    numeric.some((text) => text.includes(delimiter) && split(text, delimiter).every(isNumber)),
  );
  if (strong) return strong;
  const spaced = numeric.some((text) => /\d\s+[+−-]?\d/.test(text));
  return spaced ? ' ' : DELIMITERS[scores.indexOf(Math.max(...scores))];
}

/** 1,234 and 1.234 may be thousands or decimals; only the rest of the file can tell. */
function checkSeparators(rows: { line: number; cells: string[] }[], delimiter: string): void {
  const find = (test: (cell: string) => boolean): string | undefined => {
    const row = rows.find(({ cells }) => cells.some(test));
    return row && `line ${row.line}: ${describe(row.cells.find(test))}`;
  };
  const comma = find((cell) => cell.includes(','));
  if (!comma) return;
  const point = find((cell) => cell.includes('.'));
  const fix = 'save the file without thousands separators';
  if (point) throw new Error(`${comma} has a comma and ${point} a point, so the decimal mark is ambiguous; ${fix}`);
  if (delimiter !== ';' && !find((cell) => cell.includes(',') && !THOUSANDS.test(cell))) {
    throw new Error(`${comma} is ambiguous, as its comma may mark decimals or thousands; ${fix}, with decimal points`);
  }
}

/** A single row or column comes back with one axis. */
export function decodeTable(bytes: Uint8Array): DenseArray {
  const lines = decodeText(bytes)
    .normalize('NFKC')
    .split('\n')
    .map((text, index) => ({ number: index + 1, text: text.replace(COMMENT, '') }))
    .filter(({ text }) => /[^\s,;|"]/.test(text));
  const delimiter = chooseDelimiter(lines);
  const all = lines.map(({ number, text }) => ({ line: number, cells: split(text, delimiter) }));
  const first = all.findIndex(({ cells }) => isData(cells));
  if (first < 0) throw new Error('it holds no numbers');
  // pandas leaves the corner empty, and numbers its columns and rows from 0.
  const counts = (cells: string[]): boolean => cells.every((cell, i) => cell === String(i));
  const corner = all[0].cells[0] === '' && (first === 1 || counts(all[0].cells.slice(1)));
  const indexed = corner && all.length > 1 && counts(all.slice(1).map(({ cells }) => cells[0]));
  const rows = indexed ? all.slice(1).map((row) => ({ ...row, cells: row.cells.slice(1) })) : all.slice(first);
  checkSeparators(rows, delimiter);

  const width = rows[0].cells.length;
  const ragged = rows.find(({ cells }) => cells.length !== width);
  if (ragged)
    throw new Error(`line ${ragged.line} has ${ragged.cells.length} values, but line ${rows[0].line} has ${width}`);
  const data = new Float64Array(rows.length * width);
  rows.forEach(({ line, cells }, row) =>
    cells.forEach((cell, col) => {
      const value = valueOf(cell);
      if (value === undefined) throw new Error(`line ${line}, column ${col + 1}: ${describe(cell)} is not a number`);
      data[row * width + col] = value;
    }),
  );
  return { data, shape: width === 1 || rows.length === 1 ? [data.length] : [rows.length, width] };
}

export function encodeTable({ data, shape }: DenseArray, delimiter: string): Uint8Array {
  const width = data.length / shape[0];
  const rows = Array.from({ length: shape[0] }, (_, row) =>
    data.subarray(row * width, (row + 1) * width).join(delimiter),
  );
  return new TextEncoder().encode(`${rows.join('\n')}\n`);
}
