import { eachLine, type Extremes, type Scene } from './layout.js';

/** Clipping piles up at least this many values at the top, and more than lie in this share of the range below it. */
const PILE = { count: 8, share: 0.01 };

/** White, or the largest number of some depth, whether it was scaled to 16 bits' white or not. */
const isFullScale = (value: number): boolean =>
  value === 1 || [1, 65535].some((white) => value * white >= 255 && Math.abs(Math.log2(value * white + 1) % 1) < 1e-9);

/** Whether the scene's highest value is where its sensor clipped. */
export function isClipped(scene: Scene, { low, high }: Extremes): boolean {
  if (!isFullScale(high)) return false;
  const [{ samples, scale, sides, strides }, near] = [scene, high - PILE.share * (high - low)];
  let [atTop, below] = [0, 0];
  eachLine(scene, (start) => {
    for (let colour = 0; colour < sides[3]; colour++) {
      for (let k = 0, i = start + colour * strides[3]; k < sides[2]; k++, i += strides[2]) {
        if (scale * samples[i] === high) atTop++;
        else if (scale * samples[i] > near) below++;
      }
    }
  });
  return atTop >= Math.max(PILE.count, below);
}
