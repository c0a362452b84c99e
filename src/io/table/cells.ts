/** A table's lines and cells, as programs and spreadsheets write them. */
import Papa from 'papaparse';
import { parseNumber } from '../text.js';

/** Gaps and spreadsheet errors must be reported, not skipped as headers or comments. */
export const MISSING = /^(n\/?a|null|none|-+|\?|\.|#n\/a|#[\w/]+[!?]|)$/i;
/** A number with something attached, such as <0.01, (0.5) or $12: data, though it cannot be read. */
export const QUALIFIED = /^([<>≤≥~≈($€£¥]=? ?[+−-]?\.?\d[\d.,]*(e[+-]?\d+)?\)?%?|[+−-]?\d[\d.,]* ?[*$€£¥]+)$/i;
/** One group of three digits: thousands or decimals. */
export const THOUSANDS = /^[+−-]?[1-9]\d{0,2}[.,]\d{3}$/;
export const SPACED = /^[+−-]?[1-9]\d{0,2}([ '’]\d{3})+([.,]\d+)?$/;
const GROUPED = { ',': /^[+−-]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?$/, '.': /^[+−-]?[1-9]\d{0,2}(\.\d{3})+(,\d+)?$/ };
const DECIMAL_COMMA = /^[+−-]?\d*,\d+(e[+-]?\d+)?$/i;
/** A whole line, or the end of one after a number. A percent sign counts only when words follow it. */
const COMMENT = /^\s*(#(?!N\/A|[A-Z/0]+[!?])|%|\/\/).*|(?<=[\d.,;"]\s+)(#(?!N\/A|[A-Z/0]+[!?])|%\s*\p{L}|\/\/)[^"]*$/u;

/** The mark that groups thousands, where the file shows one. */
export type Grouping = keyof typeof GROUPED | undefined;

export function clean(line: string): string {
  const joined = line.replace(/(?<=\d)[\u00a0\u202f\u2009](?=\d{3}(?!\d))/g, "'");
  return joined
    .normalize('NFKC')
    .replace(COMMENT, '')
    .replace(/(?<=\d) %/g, '%');
}

export const isBlank = (line: string): boolean => !/[^\s,;|"]/.test(line) && line.trim() !== '""';

/** A space stands for any run of blanks. */
export function split(text: string, delimiter: string): string[] {
  const line = delimiter === ' ' ? text.trim().replace(/\s+/g, ' ') : text;
  const raw = line.includes('"') ? (Papa.parse<string[]>(line, { delimiter }).data[0] ?? []) : line.split(delimiter);
  return raw.map((cell) => cell.trim().replace(/^"(.*)"$/, '$1'));
}

/** How many cells there are, without the empty ones at the end. */
export const filledLength = (cells: string[]): number => Math.max(cells.findLastIndex((cell) => cell !== '') + 1, 1);

export function groupingOf(cell: string): Grouping {
  const digits = cell.replace(/%$/, '');
  return THOUSANDS.test(digits) ? undefined : ([',', '.'] as const).find((mark) => GROUPED[mark].test(digits));
}

export function valueOf(cell: string, grouping: Grouping): number | undefined {
  if (/\d%$/.test(cell)) {
    const percent = valueOf(cell.slice(0, -1), grouping);
    return percent === undefined ? undefined : Number((percent / 100).toPrecision(15));
  }
  let digits = SPACED.test(cell) ? cell.replace(/[ '’]/g, '') : cell;
  if (grouping && digits.includes(grouping)) {
    if (!GROUPED[grouping].test(digits)) return undefined;
    digits = digits.replaceAll(grouping, '');
  }
  return parseNumber(DECIMAL_COMMA.test(digits) ? digits.replace(',', '.') : digits);
}

/** A date such as 1.10.2024 is no number, as its groups are not of three digits. */
export const isNumber = (cell: string): boolean => valueOf(cell, groupingOf(cell)) !== undefined;

export const isLabel = (cell: string): boolean => !isNumber(cell) && !MISSING.test(cell) && !QUALIFIED.test(cell);
