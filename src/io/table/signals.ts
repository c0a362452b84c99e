import type { DenseArray } from '../decoded.js';

const TIME_NAME = /^\W*(t|x|time\w*|date\w*|year|day|hour|sec(ond)?s?|ms|wave\w+|freq\w*)(\b|_)/i;

/**
 * A table of signals against time: a column runs one way, and is called time or is the first of two.
 * Returns the signals, and a function that puts the times back beside a result.
 */
export function splitOffTimes(
  array: DenseArray,
): { signals: DenseArray; join(result: ArrayLike<number>): Float64Array } | undefined {
  const { data, shape, origin } = array;
  const [rows, width] = shape;
  if (!origin?.table || shape.length !== 2 || rows < 3) return undefined;
  const runsOneWay = (column: number, mayRest: boolean): boolean => {
    const direction = Math.sign(data[data.length - width + column] - data[column]);
    for (let i = width + column; i < data.length; i += width) {
      const step = direction * (data[i] - data[i - width]);
      if (!(step > 0 || (mayRest && direction !== 0 && step === 0))) return false;
    }
    return true;
  };
  const named = origin.table.names.findIndex((name, k) => k < width && TIME_NAME.test(name) && runsOneWay(k, true));
  if (named < 0 && (width > 2 || origin.table.labelColumns.length > 0 || !runsOneWay(0, false))) return undefined;
  const isTime = (i: number): boolean => i % width === Math.max(named, 0);
  return {
    signals: {
      data: Float64Array.from(data.filter((_, i) => !isTime(i))),
      shape: [rows, width - 1],
      origin: { axes: 'XC' },
    },
    join(result) {
      let next = 0;
      return Float64Array.from(data, (time, i) => (isTime(i) ? time : result[next++]));
    },
  };
}
