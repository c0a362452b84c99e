// The kinds of noise that instruments have, simulated. The benchmarks use them too, so they rest on the build.
import { gaussianKernel } from '../../dist/imaging.js';
import { applyOperator } from '../../dist/node.js';
import { norm } from './algebra.mjs';
import { withNoise } from './problems.mjs';
import { seeded } from './random.mjs';

export const changed = ({ data, shape }, change) => ({ data: data.map(change), shape });
export const blurred = (picture, kernel) => applyOperator({ type: 'convolution', kernel }, picture);

export function withGrain(truth, sigma, width = 0.8) {
  const kernel = gaussianKernel(width);
  const grain = blurred(
    withNoise(
      changed(truth, () => 0),
      sigma / norm(kernel.data),
    ),
    kernel,
  );
  return changed(truth, (value, i) => value + grain.data[i]);
}

export function withPhotons(truth, white) {
  const random = seeded(2);
  return changed(truth, (value) => {
    let count = -1;
    for (let time = 0; time <= white * value; count++) time -= Math.log(1 - random.uniform());
    return count / white;
  });
}

export function withSpots(picture, share, spot) {
  const random = seeded(3);
  return changed(picture, (value) => (random.uniform() < share ? spot(random.uniform()) : value));
}
