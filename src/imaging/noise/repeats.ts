/** Noise does not repeat itself. A weave, a halftone screen and a tiled pattern do. */
import type { Scene } from '../layout.js';

/** No grain reaches as far as the first of these distances, in pixels. */
const LAGS = { least: 8, most: 40 };
/** About this many places are compared at each distance. */
const PLACES = 1500;
/** A correlation counts beyond this many standard errors. */
const ERRORS = 4;

/** The largest share of the steps' energy that comes again at one distance along the rows or the columns. Steps ignore an offset. */
export function repeatedShare({ offset, sides, strides }: Scene, valueAt: (index: number) => number): number {
  const shares = [1, 2].map((axis) => {
    const most = Math.min(LAGS.most, sides[axis] >> 1);
    if (most < LAGS.least) return 0;
    const room = sides.with(axis, sides[axis] - most - 1);
    const all = room[0] * room[1] * room[2];
    const [count, products] = [Math.min(all, PLACES), new Float64Array(most + 1)];
    let [energy, others, spread] = [0, 0, 0];
    for (let k = 0; k < count; k++) {
      const place = Math.floor((k * all) / count);
      const [plane, row] = [Math.floor(place / (room[1] * room[2])), Math.floor(place / room[2]) % room[1]];
      const i = offset + plane * strides[0] + row * strides[1] + (place % room[2]) * strides[2];
      const own = valueAt(i + strides[axis]) - valueAt(i);
      energy += own * own;
      for (let lag = LAGS.least, last = valueAt(i + lag * strides[axis]); lag <= most; lag++) {
        const next = valueAt(i + (lag + 1) * strides[axis]);
        const other = next - last;
        last = next;
        products[lag] += own * other;
        others += other * other;
        spread += (own * other) ** 2;
      }
    }
    const lags = most - LAGS.least + 1;
    return (Math.max(...products) - ERRORS * Math.sqrt(spread / lags)) / Math.sqrt((energy * others) / lags) || 0;
  });
  return Math.max(...shares);
}
