/** Finds a table's separator, header and labels from its first lines. */
import { describe } from '../../base/messages.js';
import {
  clean,
  filledLength,
  groupingOf,
  isBlank,
  isLabel,
  isNumber,
  MISSING,
  QUALIFIED,
  SPACED,
  split,
  valueOf,
  type Grouping,
} from './cells.js';

export const SAMPLE_LINES = 200;
/** In order of preference. */
const DELIMITERS = [';', '\t', ',', '|', ' '];
/** The separator of a single column. */
export const ALONE = '\x1f';
const INDEX_NAME = /^(index|idx|id|row|row\.?names?|unnamed: 0)$/i;
/** A line this long is judged by its start. */
const JUDGED_LENGTH = 2000;

interface Row {
  line: number;
  text: string;
  cells: string[];
}

export interface Layout {
  delimiter: string;
  grouping: Grouping;
  /** The number of the first line of data, from 1. */
  firstLine: number;
  /** Cells a row, labels included. */
  columns: number;
  labelColumns: number[];
  /** Those of them that are empty in the first lines. */
  emptyColumns: number[];
  names: string[];
  notes: string[];
}

/** A title or header starts with a word. A row that is mostly numbers is data, even with a gap or typo in it. */
function isData(all: string[]): boolean {
  const cells = all.slice(0, filledLength(all));
  const [lead] = cells;
  if (
    /^[+−-]?\.?\d+([.,]|$)/.test(lead) ||
    isNumber(lead) ||
    QUALIFIED.test(lead) ||
    (lead !== '' && MISSING.test(lead))
  )
    return true;
  return cells.filter((cell) => isNumber(cell) || QUALIFIED.test(cell)).length > (lead === '' ? 0 : cells.length / 2);
}

function chooseDelimiter(lines: string[]): string {
  const sample = lines.map((text) => text.slice(0, JUDGED_LENGTH).trim());
  const numeric = sample.filter((text) => /^[+−-]?\d/.test(text));
  // "0,05" is one number, and so is "1,5" in a column that has a single title.
  const titles = sample.filter((text) => !numeric.includes(text) && isLabel(text));
  const oneTitle = titles.length === 1 && /^\S+$/.test(titles[0]) && !titles[0].includes(',');
  const isSingle = (text: string): boolean =>
    /^[+−-]?\d+(,\d+(e[+-]?\d+)?)?%?$/i.test(text) || (SPACED.test(text) && (oneTitle || !text.includes(' ')));
  if (
    numeric.length > 0 &&
    numeric.every(isSingle) &&
    (oneTitle || numeric.some((text) => /,0\d|^[−-]0,|'/.test(text)))
  )
    return ALONE;
  // A comma inside a number splits it too, so it only wins where no stronger delimiter is present.
  const last = sample.slice(-Math.ceil(sample.length / 2));
  const strong = [';', '\t'].find((delimiter) =>
    last.some((text) => {
      const cells = split(text, delimiter);
      return (
        cells.length > 1 &&
        !/,\s*$/.test(cells[0]) &&
        cells.some(isNumber) &&
        (delimiter === ';' ||
          !cells.some((cell) => / /.test(cell) && !isNumber(cell) && cell.split(' ').every(isNumber)))
      );
    }),
  );
  if (strong) return strong;
  if (numeric.some((text) => /\d\s+[+−-]?\d/.test(text) && split(text, ' ').every(isNumber))) return ' ';
  const scores = DELIMITERS.map((delimiter) =>
    sample.reduce((score, text) => score + split(text, delimiter).filter(isNumber).length, 0),
  );
  const best = DELIMITERS[scores.indexOf(Math.max(...scores))];
  return (best === ' ' ? last : sample).some((text) => split(text, best).length > 1) ? best : ALONE;
}

const isWhole = (cell: string): boolean => /^-?\d+$/.test(cell);
const countsFrom = (start: number, cells: string[]): boolean => cells.every((cell, i) => cell === String(start + i));

/** Whether a first row of whole numbers names the columns, as pandas' 0, 1, 2 and years do. */
function isNumberedHeader([first, ...rest]: Row[], labelColumns: number[], notes: string[]): boolean {
  const numbers = (cells: string[]): string[] =>
    cells.slice(0, filledLength(cells)).filter((_, k) => !labelColumns.includes(k));
  const [names, below] = [numbers(first.cells), rest.flatMap(({ cells }) => numbers(cells))];
  if (rest.length === 0) return false;
  if (first.cells[0] === '')
    return (
      countsFrom(Number(names.at(-1)) - names.length + 2, names.slice(1)) &&
      (names.length > 3 || /^(0|\d{4})$/.test(names[1]) || (labelColumns.length > 0 && names.every(isWhole)))
    );
  if (labelColumns.length > 0)
    return (
      names.length > 1 &&
      isWhole(names[0]) &&
      countsFrom(Number(names[0]), names) &&
      (/^(0|\d{4})$/.test(names[0]) || !below.some(isWhole))
    );
  if (!countsFrom(0, names)) return false;
  const values = below.map((cell) => valueOf(cell, undefined) ?? NaN);
  if (below.some(isWhole)) {
    if (names.length > 2 && below.every(isWhole))
      notes.push(
        `line ${first.line} was read as data; if it is pandas' numbered header, save the file with header=False`,
      );
    return false;
  }
  // Whatever writes 2.0 would have written 0.0 too.
  if (names.length > 2 || values.some(Number.isInteger)) return true;
  const times = [0, ...values.filter((_, i) => i % 2 === 0)];
  if (names.length === 2) return rest.length < 2 || times.some((time, i) => i > 0 && time <= times[i - 1]);
  const [low, high] = [Math.min(...values), Math.max(...values)];
  if (rest.length > 2 && Math.max(low, -high) > high - low) {
    throw new Error(
      `line ${first.line} is 0, unlike the rest, and may be pandas' numbered header; remove it, or write it as 0.0 if it is data`,
    );
  }
  notes.push(`line ${first.line} was read as data; if it is pandas' numbered header, save the file with header=False`);
  return false;
}

/** Whether a first column of numbers is an index. */
function hasIndex(header: Row | undefined, rows: Row[], columns: number, delimiter: string): boolean {
  if (columns < 2) return false;
  const index = rows.map(({ cells }) => cells[0]);
  const isDistinct = index.every(isWhole) && new Set(index).size === index.length;
  if (!header)
    return (
      isDistinct &&
      rows.every(({ text }) => /^"[^"]*"[^"]*$/.test(text)) &&
      rows.every(({ cells }) => !cells.some((cell) => cell.includes(',')))
    );
  const length = filledLength(header.cells);
  if (length === columns) return header.cells[0] === '' || (isDistinct && INDEX_NAME.test(header.cells[0]));
  // R leaves the corner out. A title may be as short by chance, but is not quoted.
  const isQuoted = header.text.trim().startsWith('"');
  return (
    length === columns - 1 &&
    isDistinct &&
    (isQuoted || (length > 1 && (delimiter !== ' ' || countsFrom(1, index)) && header.cells.every(isLabel)))
  );
}

/** With `mayFill`, numbers may yet come in a titled column that is empty in these lines, and its cells are holes. */
export function findLayout(lines: string[], mayFill = false): Layout {
  const filled = lines
    .map((text, index) => ({ line: index + 1, text: clean(text) }))
    .filter(({ text }) => !isBlank(text));
  const delimiter = chooseDelimiter(filled.map(({ text }) => text));
  const all = filled.map((row) => ({ ...row, cells: split(row.text, delimiter) }));
  const notes: string[] = [];

  // The last rows show which columns hold labels. Data starts where the other columns hold numbers.
  const tail = all.filter(({ cells }) => cells.some(isNumber)).slice(-Math.ceil(all.length / 2) - 1);
  const last = tail.at(-1)?.cells ?? [];
  const judged = tail.filter(({ cells }, k) => k > 0 || cells.length === last.length);
  const isLabelled = (k: number): boolean =>
    (k === 0 || all.length > 1) &&
    judged.some(({ cells }) => isLabel(cells[k] ?? '')) &&
    judged.filter(({ cells }) => isNumber(cells[k] ?? '')).length < judged.length / (k === 0 ? 4 : Infinity) + 1e-9;
  const isTitle = ({ cells }: Row, k: number): boolean => !mayFill && isLabel(cells[k]) && !cells.some(isNumber);
  const isEmpty = (k: number): boolean =>
    all.length > 2 &&
    all.every((row) => !row.cells[k] || isTitle(row, k)) &&
    (k < filledLength(last) || all.some(({ cells }) => cells[k]));
  const emptyColumns = [...last.keys()].filter((k) => !isLabelled(k) && isEmpty(k));
  const labelColumns = [...last.keys()].filter((k) => isLabelled(k) || emptyColumns.includes(k));
  const startsData = ({ cells }: Row): boolean => {
    const rest = cells.filter((_, k) => !labelColumns.includes(k));
    return (
      rest.length > 0 &&
      (cells.length > 1 || labelColumns.length === 0) &&
      (isData(rest) ||
        (cells.length === 1 && cells[0] === '') ||
        (labelColumns.length > 0 &&
          cells[0] !== '' &&
          cells.length === last.length &&
          rest.every((cell) => cell === '') &&
          /\d/.test(cells[0])))
    );
  };
  // An empty cell above a header is no missing value.
  let first = all.findIndex(
    (row, k) => startsData(row) && (row.text.trim() !== '""' || !isLabel(all[k + 1]?.cells[0] ?? '')),
  );
  if (first < 0 || !all.some(({ cells }) => cells.some(isNumber) || QUALIFIED.test(cells[0])))
    throw new Error('it holds no numbers');
  // A row of units may have a dash for a quantity that has none.
  const isUnits = (row?: Row): boolean =>
    row !== undefined && !row.cells.some((cell) => isNumber(cell) || QUALIFIED.test(cell));
  const hasUnit = ({ cells }: Row): boolean =>
    cells.some((cell, k) => !labelColumns.includes(k) && isLabel(cell) && !/^\d(?!\d* ?[/^])/.test(cell)) ||
    (cells.length > 1 && cells.every((cell) => /^-+$/.test(cell)));
  if (first > 0 && isUnits(all[first]) && hasUnit(all[first]) && first + 1 < all.length) first++;
  // Below a header, a line with a number in it is data with a typo.
  const isSpoilt = ({ cells }: Row): boolean =>
    cells.some((cell) => isNumber(cell) || /^\p{L}+ [+−-]?\d+[.,]\d+$/u.test(cell));
  const isFull = ({ cells }: Row): boolean => filledLength(cells) === filledLength(last);
  while (first > 1 && isSpoilt(all[first - 1]) && isFull(all[first - 1]) && isFull(all[first - 2])) first--;
  const hasNames = first > 0 && filledLength(all[first - 1].cells) >= filledLength(all[first].cells);
  if (!hasNames && isNumberedHeader(all.slice(first), labelColumns, notes)) first++;

  // Names may have units below them. A title is padded to their width with empty cells.
  const namesAt =
    first > 1 &&
    isUnits(all[first - 2]) &&
    all[first - 2].cells.length === all[first - 1].cells.length &&
    filledLength(all[first - 2].cells) >= filledLength(all[first - 1].cells) &&
    last.length > 1
      ? first - 2
      : first - 1;
  const [header, rows] = [all[namesAt] as Row | undefined, all.slice(first)];
  const longest = Math.max(
    ...rows.map(({ cells }) => filledLength(cells)),
    header && hasNames ? filledLength(header.cells) : 0,
  );
  const columns = rows[0].cells.length >= longest ? longest : filledLength(rows[0].cells);
  if (!labelColumns.includes(0) && hasIndex(header, rows, columns, delimiter)) labelColumns.unshift(0);
  const holdsNumbers = (_: string, k: number): boolean => !labelColumns.includes(k);
  const titles = header ? [...Array<string>(Math.max(columns - header.cells.length, 0)).fill(''), ...header.cells] : [];
  if (header)
    notes.unshift(
      `${first > 1 ? `lines ${all[0].line} to ${all[first - 1].line} were` : `line ${header.line} was`} taken as a header: ${describe(header.text)}`,
    );
  for (const k of labelColumns)
    notes.push(
      emptyColumns.includes(k)
        ? `column ${k + 1} is empty, and was left out`
        : `column ${k + 1} was taken as labels: ${rows
            .slice(0, 3)
            .map(({ cells }) => describe(cells[k] ?? ''))
            .join(', ')}`,
    );
  const grouping = rows
    .flatMap(({ cells }) => cells.filter(holdsNumbers))
    .map(groupingOf)
    .find(Boolean);
  return {
    delimiter,
    grouping,
    firstLine: rows[0].line,
    columns,
    labelColumns: labelColumns.filter((k) => k < columns),
    emptyColumns,
    names: titles.filter(holdsNumbers),
    notes,
  };
}
