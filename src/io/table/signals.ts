import type { DenseArray } from '../decoded.js';

const TIME_NAME = /^\W*(t|x|time\w*|date\w*|year|day|hour|sec(ond)?s?|ms|wave\w+|freq\w*)(\b|_)/i;

/**
 * A table of signals against time: its first column runs one way, and it has two columns or calls that one time.
 * Returns the signals, and a function that puts the times back beside a result.
 */
export function splitOffTimes(
  array: DenseArray,
): { signals: DenseArray; join(result: ArrayLike<number>): Float64Array } | undefined {
  const { data, shape, origin } = array;
  const [rows, width] = shape;
  if (!origin?.table || shape.length !== 2 || rows < 3) return undefined;
  const isNamed = TIME_NAME.test(origin.table.names[0] ?? '');
  if (!isNamed && (width > 2 || origin.table.labelColumns.length > 0)) return undefined;
  const direction = Math.sign(data[data.length - width] - data[0]);
  for (let i = width; i < data.length; i += width) {
    const step = direction * (data[i] - data[i - width]);
    if (!(step > 0 || (isNamed && direction !== 0 && step === 0))) return undefined;
  }
  const values = Float64Array.from(data.filter((_, i) => i % width > 0));
  return {
    signals: { data: values, shape: [rows, width - 1], origin: { axes: 'XC' } },
    join: (result) => Float64Array.from(data, (time, i) => (i % width === 0 ? time : result[i - Math.ceil(i / width)])),
  };
}
