import { eachLine, stepOf, type Scene } from '../layout.js';
import { quantile } from '../statistics.js';

/** A viewer lets this share of the values go to black, and as many to white. About this many are looked at. */
const [CLIPPED, MOST_VALUES] = [0.005, 10_000];

/** What a change is seen against. An 8-bit picture is shown from black to white, and deeper data over most of its range. */
export function contrastOf(scene: Scene): number {
  const [{ samples, scale, sides, strides }, values] = [scene, [] as number[]];
  const step = Math.ceil((sides[0] * sides[1] * sides[2]) / MOST_VALUES);
  let k = 0;
  eachLine(scene, (start) => {
    for (; k < sides[2]; k += step)
      values.push(scale * samples[start + k * strides[2] + (values.length % sides[3]) * strides[3]]);
    k -= sides[2];
  });
  return Math.max(quantile(values, 1 - CLIPPED) - quantile(values, CLIPPED), Math.min(255 * stepOf(scene), 1));
}
