// Pictures that are not photographs, and textures that look like noise, all drawn by code.
import jpeg from 'jpeg-js';
import { withNoise } from './problems.mjs';
import { seeded } from './random.mjs';

export const picture = (shape, value) => ({
  data: new Float64Array(shape.reduce((a, b) => a * b)).map((_, i) => value(i)),
  shape,
});

export const inBytes = ({ data, shape }) => ({
  data: data.map((value) => Math.round(255 * Math.min(Math.max(value, 0), 1)) / 255),
  shape,
});

/** As an 8-bit file would hold it; `sigma` is in its steps. */
export const withByteNoise = (truth, sigma) => inBytes(withNoise(truth, sigma / 255));

/** A line with soft edges. */
function stroke({ data, shape: [height, width] }, [y0, x0], [y1, x1], tone, thickness = 1) {
  const [reach, squared] = [thickness / 2 + 1, (y1 - y0) ** 2 + (x1 - x0) ** 2 || 1];
  for (let y = Math.max(Math.floor(Math.min(y0, y1) - reach), 0); y < Math.min(Math.max(y0, y1) + reach, height); y++) {
    for (
      let x = Math.max(Math.floor(Math.min(x0, x1) - reach), 0);
      x < Math.min(Math.max(x0, x1) + reach, width);
      x++
    ) {
      const along = Math.min(Math.max(((y - y0) * (y1 - y0) + (x - x0) * (x1 - x0)) / squared, 0), 1);
      const apart = Math.hypot(y - y0 - along * (y1 - y0), x - x0 - along * (x1 - x0));
      data[y * width + x] += Math.min(Math.max(thickness / 2 + 0.5 - apart, 0), 1) * (tone - data[y * width + x]);
    }
  }
}

/** Made-up letters of three strokes, and full stops of one pixel. */
export function text(side, { paper = 1, ink = 0, size = 7 } = {}) {
  const [page, random] = [picture([side, side], () => paper), seeded(11)];
  for (let top = 2; top + size < side; top += Math.round(1.6 * size)) {
    for (let left = 2; left + size < side; left += 0.95 * size) {
      const corner = () => [top + (size * random.integer(0, 2)) / 2, left + 0.3 * size * random.integer(0, 2)];
      if (random.uniform() < 0.2) page.data[(top + size) * side + Math.round(left) + 2] = ink;
      else for (let k = 0; k < 3; k++) stroke(page, corner(), corner(), ink);
    }
  }
  return inBytes(page);
}

/** Axes, a dotted grid, hatching, a curve and points of one pixel. */
export function chart(side) {
  const random = seeded(12);
  const sheet = picture([side, side], (i) => {
    const [y, x] = [Math.floor(i / side), i % side];
    const isHatched = y > 0.7 * side && x % 32 < 20 && (x + y) % 4 === 0;
    return x === 8 || y === side - 8 || isHatched || (y % 24 === 0 && x % 3 === 0) || random.uniform() < 0.004 ? 0 : 1;
  });
  for (let x = 8, y = side / 3; x < side; x += 3) stroke(sheet, [y, x], [(y += 5 * random.normal()), x + 3], 0.3);
  return inBytes(sheet);
}

/** Floyd and Steinberg's, to black and white. */
export function dithered({ data, shape }) {
  const [width, left] = [shape[1], Float64Array.from(data)];
  return picture(shape, (i) => {
    const tone = Number(left[i] > 0.5);
    for (const [step, share] of [
      [1, 7],
      [width - 1, 3],
      [width, 5],
      [width + 1, 1],
    ])
      left[i + step] += (share * (left[i] - tone)) / 16;
    return tone;
  });
}

/** A tile of 16 × 16 pixels in a few tones, repeated. */
export function pixelArt(side) {
  const random = seeded(18);
  const tile = Array.from({ length: 256 }, () => random.pick([70, 84, 101, 107, 130, 152]) / 255);
  return picture([side, side], (i) => tile[16 * (Math.floor(i / side) % 16) + ((i % side) % 16)]);
}

/** Blades that lean alike in clumps, with no flat area anywhere. */
export function grass(side, thickness = 1.2) {
  const [field, random] = [picture([side, side], () => 0.3), seeded(13)];
  for (let k = 0; k < side ** 2 / 6; k++) {
    const [y, x, length] = [side * random.uniform(), side * random.uniform(), 3 + 12 * random.uniform()];
    const lean = 1.5 * Math.sin(x / 11) * Math.cos(y / 17) + 0.3 * random.normal();
    stroke(
      field,
      [y, x],
      [y - length * Math.cos(lean), x + length * Math.sin(lean)],
      0.15 + 0.6 * random.uniform(),
      thickness,
    );
  }
  return inBytes(field);
}

/** Discs of all sizes that hide each other, which has the statistics of a photograph. */
export function leaves(side, seed = 14) {
  const [heap, random] = [picture([side, side], () => 0.5), seeded(seed)];
  for (let k = 0; k < side ** 2 / 12; k++) {
    const place = [side * random.uniform(), side * random.uniform()];
    stroke(heap, place, place, 0.15 + 0.7 * random.uniform(), Math.min(3 / Math.sqrt(random.uniform()), side / 3));
  }
  return inBytes(heap);
}

/** Stars of this peak and standard deviation, 16 pixels apart and off the pixels' centres, on a sky of 0.1. */
export function stars(side, peak, width) {
  const random = seeded(15);
  const places = Array.from({ length: (side / 16) ** 2 }, () => [7.5 + random.uniform(), 7.5 + random.uniform()]);
  return picture([side, side], (i) => {
    const [y, x] = [Math.floor(i / side), i % side];
    const [down, across] = places[(y >> 4) * (side / 16) + (x >> 4)];
    return 0.1 + peak * Math.exp(-(((y % 16) - down) ** 2 + ((x % 16) - across) ** 2) / (2 * width ** 2));
  });
}

/** The share of the stars' light that is left within three pixels of them. */
export function fluxKept({ data, shape: [side] }, input) {
  const isNear = (i) => Math.hypot((Math.floor(i / side) % 16) - 8, (i % 16) - 8) <= 3;
  const fluxOf = (values) => values.reduce((sum, value, i) => sum + (isNear(i) ? value - 0.1 : 0), 0);
  return fluxOf(data) / fluxOf(input.data);
}

/** A Bayer sensor's view of a colour picture, before any white balance. */
export const mosaicOf = ({ data, shape: [height, width] }) =>
  picture([height, width], (i) => {
    const colour = (Math.floor(i / width) % 2) + ((i % width) % 2);
    return [0.55, 1, 0.4][colour] * data[3 * i + colour];
  });

/** The mean of this many looks of a radar or an ultrasound probe. */
export function withSpeckle({ data, shape }, looks) {
  const random = seeded(16);
  const gain = () => Array.from({ length: looks }, () => -Math.log(random.uniform()) / looks).reduce((a, b) => a + b);
  return picture(shape, (i) => data[i] * gain());
}

export function withRician({ data, shape }, sigma) {
  const random = seeded(17);
  return picture(shape, (i) => Math.hypot(data[i] + sigma * random.normal(), sigma * random.normal()));
}

/** A grey picture after compression at this quality. */
export function compressed({ data, shape }, quality) {
  const [height, width] = shape;
  const bytes = new Uint8Array(4 * data.length).map((_, i) => Math.round(255 * data[i >> 2]));
  const decoded = jpeg.decode(jpeg.encode({ data: bytes, width, height }, quality).data).data;
  return picture(shape, (i) => decoded[4 * i + 1] / 255);
}

/** Each with the PSNR that it must keep when it is clean. */
export const SUBJECTS = {
  text: [(side) => text(side), 45],
  'small light text on a dark ground': [(side) => text(side, { paper: 0.1, ink: 0.85, size: 5 }), 45],
  'a chart': [chart, 45],
  dither: [(side) => dithered(leaves(side)), 45],
  'dark dither': [(side) => dithered(picture([side, side], (i) => 0.25 * ((i % side) / side) ** 2)), 45],
  'pixel art': [pixelArt, 45],
  'small stars': [(side) => inBytes(stars(side, 0.7, 0.4)), 45],
  grass: [(side) => grass(side), 36],
  'coarse grass': [(side) => grass(side, 2.5), 36],
  leaves: [(side) => leaves(side), 36],
};
