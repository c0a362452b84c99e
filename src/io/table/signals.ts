/** Tells a table of signals, one in each column, from a picture. */
import type { DenseArray } from '../decoded.js';

const TIME_NAME = /^\W*(t|x|time\w*|date\w*|year|month|day|hour|minute|sec(ond)?s?|ms|wave\w+|freq\w*)(\b|_)/i;
/** What programs put above a bare matrix: V1, V2 … or 0, 1 …. */
const NUMBERED_NAME = /^\D*\d+$/;
/** A table this narrow, and this many times as long, is no picture. */
const NARROW = { columns: 8, length: 4 };
/** Times that were rounded keep to their usual step within this share of it. */
const EVEN_STEPS = 0.35;
/** Noise alone runs one way over this many rows about once in 20,000 times. */
const CONVINCING_ROWS = 8;
/** A clock or a calendar starts again at up to this share of its steps. */
const RESTARTS = 0.1;

export interface Signals {
  signals: DenseArray;
  /** The columns that were taken as time, from 0. */
  times: number[];
  /** Puts them back beside a result. */
  join(result: ArrayLike<number>): Float64Array;
}

const stepsOf = ({ data, shape: [rows, width] }: DenseArray, column: number): Float64Array =>
  new Float64Array(rows - 1).map((_, row) => data[(row + 1) * width + column] - data[row * width + column]);

/**
 * Time runs one way, and its name or its even steps say what it is. In a list, any long column that runs one way is
 * left alone, since it shows no noise.
 */
function timesOf(array: DenseArray, names: string[], hasLabels: boolean, isList: boolean): number[] {
  const [rows, width] = array.shape;
  const isTime = (column: number): boolean => {
    const steps = stepsOf(array, column);
    const [rises, falls] = [1, -1].map((way) => steps.filter((step) => way * step > 0).length);
    const turns = Math.min(rises, falls);
    if (TIME_NAME.test(names[column] ?? '')) return turns <= RESTARTS * steps.length;
    if (turns > 0 || rises + falls === 0) return false;
    if (rows < CONVINCING_ROWS) return column === 0 && width === 2 && !hasLabels && !steps.includes(0);
    const usual = steps.reduce((a, b) => a + b) / steps.length;
    return isList || steps.every((step) => Math.abs(step / usual - 1) < EVEN_STEPS);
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
