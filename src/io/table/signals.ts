/** Tells a table of signals, one in each column, from a picture. */
import type { DenseArray } from '../decoded.js';

const TIME_NAME = /^\W*(t|x|time\w*|date\w*|year|day|hour|sec(ond)?s?|ms|wave\w+|freq\w*)(\b|_)/i;
/** What programs put above a bare matrix: V1, V2 … or 0, 1 …. */
const NUMBERED_NAME = /^\D*\d+$/;
/** A table this narrow, and this many times as long, is no picture. */
const NARROW = { columns: 8, length: 4 };
/** Times that were rounded keep to their usual step within this share of it. */
const EVEN_STEPS = 0.35;
/** Noise alone runs one way over this many rows about once in 20,000 times. */
const CONVINCING_ROWS = 8;

export interface Signals {
  signals: DenseArray;
  /** The columns that were taken as time, from 0. */
  times: number[];
  /** Puts them back beside a result. */
  join(result: ArrayLike<number>): Float64Array;
}

function stepsOf({ data, shape: [rows, width] }: DenseArray, column: number): Float64Array {
  const direction = Math.sign(data[data.length - width + column] - data[column]) || NaN;
  return new Float64Array(rows - 1).map(
    (_, row) => direction * (data[(row + 1) * width + column] - data[row * width + column]),
  );
}

/** Time runs one way. Its name says so, or its even steps do, or its place before the signals. */
function timesOf(array: DenseArray, names: string[], hasLabels: boolean, isList: boolean): number[] {
  const [rows, width] = array.shape;
  const isTime = (column: number): boolean => {
    const steps = stepsOf(array, column);
    if (TIME_NAME.test(names[column] ?? '')) return steps.every((step) => step >= 0);
    const usual = steps.reduce((a, b) => a + b) / steps.length;
    if (rows >= CONVINCING_ROWS && steps.every((step) => Math.abs(step - usual) < EVEN_STEPS * usual)) return true;
    if (column > 0 || hasLabels) return false;
    // A logger may stamp several rows alike.
    if (isList && rows >= CONVINCING_ROWS) return steps.every((step) => step >= 0);
    return width === 2 && steps.every((step) => step > 0);
  };
  const times = Array.from({ length: width }, (_, column) => column).filter(isTime);
  // In a picture of a slope most columns run one way, and a list needs a signal.
  if (!isList && width > 2 && 2 * times.length > width) return [];
  return times.length < width
    ? times
    : [
        Math.max(
          names.findIndex((name) => TIME_NAME.test(name)),
          0,
        ),
      ];
}

/** Undefined for what is no table, or a table that holds a picture. */
export function signalsOf(array: DenseArray): Signals | undefined {
  const { data, shape, origin } = array;
  const [rows, width] = shape;
  if (!origin?.table || shape.length !== 2 || rows < 3) return undefined;
  const { names, labelColumns } = origin.table;
  const isNamed = names.filter((name) => name !== '' && !NUMBERED_NAME.test(name)).length > width / 2;
  const isList = isNamed || (width <= NARROW.columns && rows >= NARROW.length * width);
  const times = timesOf(array, names, labelColumns.length > 0, isList);
  if (!isList && times.length === 0) return undefined;
  const isTime = (i: number): boolean => times.includes(i % width);
  return {
    signals: {
      data: Float64Array.from(data.filter((_, i) => !isTime(i))),
      shape: [rows, width - times.length],
      origin: { axes: 'XC' },
    },
    times,
    join(result) {
      let next = 0;
      return Float64Array.from(data, (time, i) => (isTime(i) ? time : result[next++]));
    },
  };
}
