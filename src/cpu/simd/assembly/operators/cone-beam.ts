// A panel of columns of voxels at a time, with neighbouring detector rows in the lanes.
import { add, addProduct, address, at, cut, get, indexAt, LANES, mul, put, setAt, splat } from '../lanes';
import { BEFORE, gathered, interpolated, MARGINS, PANEL, scatter, turnPanel, widened } from '../rays';
import { clear } from '../vectors';

const LEAD: usize = 6;

/** Rays of two neighbouring detectors, or three, with their shares of a column of voxels. `stride` parts the detectors. */
function crossAt(
  voxels: usize,
  places: v128,
  ray: usize,
  stride: usize,
  a: v128,
  b: v128,
  c: v128,
  three: bool,
  tail: bool,
  spreads: bool,
): void {
  const second = ray + stride;
  const third = second + stride;
  if (spreads) {
    const sum = addProduct(mul(a, get(ray, 0, tail)), b, get(second, 0, tail));
    return inline.always(scatter(voxels, places, three ? addProduct(sum, c, get(third, 0, tail)) : sum, tail));
  }
  const value = inline.always(interpolated(voxels, places));
  put(ray, 0, addProduct(get(ray, 0, tail), a, value), tail);
  put(second, 0, addProduct(get(second, 0, tail), b, value), tail);
  if (three) put(third, 0, addProduct(get(third, 0, tail), c, value), tail);
}

function crossRows(
  voxels: usize,
  start: v128,
  rise: v128,
  first: usize,
  count: usize,
  stride: usize,
  a: v128,
  b: v128,
  c: v128,
  three: bool,
  spreads: bool,
): void {
  let counts = SINGLE ? f32x4(0, 1, 2, 3) : f64x2(0, 1);
  let ray = first;
  for (const end = address(first, count & ~(LANES - 1)); ray < end; ray += 16) {
    inline.always(crossAt(voxels, addProduct(start, rise, counts), ray, stride, a, b, c, three, false, spreads));
    counts = add(counts, splat(f64(LANES)));
  }
  for (let row = count & ~(LANES - 1); row < count; row++) {
    const places = addProduct(start, rise, splat(f64(i32(row))));
    inline.always(crossAt(voxels, places, address(first, row), stride, a, b, c, three, true, spreads));
  }
}

/** The first whole number from this one on, kept from 0 to `most`. f64's own min and max are slow, as they mind NaN. */
function firstFrom(value: f64, most: i32): i32 {
  return value > 0 ? (value < f64(most) ? i32(ceil(value)) : most) : 0;
}

function shareOf(orbit: usize, cos: f64, sin: f64, place: f64, step: f64, detector: i32): f64 {
  const tilt = (f64(detector) - at(orbit, 0)) * at(orbit, 1) * at(orbit, 2);
  const a = abs(cos + tilt * sin);
  const b = abs(sin - tilt * cos);
  const pace = 1 / (a > b ? a : b);
  const share = pace * (1 - abs(f64(detector) - place) * step * pace);
  return share > 0 ? share : 0;
}

/** One view's rays through the column of voxels at (u, v). */
function crossColumn(
  sizes: usize,
  orbit: usize,
  view: usize,
  u: f64,
  v: f64,
  voxels: usize,
  rays: usize,
  spreads: bool,
): void {
  const radius = f64(i32(indexAt(sizes, 5)));
  if (u * u + v * v > radius * radius) return;
  const rows = i32(indexAt(sizes, 3));
  const detectors = i32(indexAt(sizes, 4));
  const cos = at(orbit, LEAD + view * 3);
  const sin = at(orbit, LEAD + view * 3 + 1);
  const step = at(orbit, 1) * (1 + at(orbit, 2) * (v * cos - u * sin));
  const rise = step * at(orbit, 5);
  const place = at(orbit, 0) + (u * cos + v * sin) / step;
  const lowest = at(orbit, 4) - at(orbit, 3) * rise;
  const first = firstFrom((-1 - lowest) / rise, rows);
  const count = firstFrom((f64(i32(indexAt(sizes, 0))) - lowest) / rise, rows) - first;
  // A ray passes within a pixel where |detector − place| · step is below the larger of its two paces, and these bound that.
  const tilt = (place - at(orbit, 0)) * at(orbit, 1) * at(orbit, 2);
  const a = abs(cos + tilt * sin);
  const b = abs(sin - tilt * cos);
  const room = step - at(orbit, 1) * at(orbit, 2);
  const reach = room > 0 ? (a > b ? a : b) / room : f64(detectors) + abs(place);
  const end = firstFrom(place + reach, detectors);
  const start = splat(lowest + f64(BEFORE) + f64(first) * rise);
  for (let d = firstFrom(place - reach, detectors); d < end; d += 3) {
    const ray = address(rays, usize((i32(view) * detectors + d) * rows + first));
    const stride = d + 1 < end ? address(0, rows) : 0;
    const one = splat(inline.always(shareOf(orbit, cos, sin, place, step, d)));
    const two = splat(d + 1 < end ? inline.always(shareOf(orbit, cos, sin, place, step, d + 1)) : 0);
    if (d + 2 < end) {
      const three = splat(inline.always(shareOf(orbit, cos, sin, place, step, d + 2)));
      inline.always(crossRows(voxels, start, splat(rise), ray, count, stride, one, two, three, true, spreads));
    } else inline.always(crossRows(voxels, start, splat(rise), ray, count, stride, one, two, two, false, spreads));
  }
}

function lengthOf(orbit: usize, row: usize, detector: usize): f64 {
  const across = (f64(i32(detector)) - at(orbit, 0)) * at(orbit, 1) * at(orbit, 2);
  const down = (f64(i32(row)) - at(orbit, 3)) * at(orbit, 1) * at(orbit, 2);
  return sqrt(1 + across * across + down * down);
}

export function traceCone(
  part: usize,
  parts: usize,
  views: usize,
  sizes: usize,
  orbit: usize,
  volume: usize,
  rays: usize,
  frames: usize,
  scratch: usize,
): void {
  const slices = indexAt(sizes, 0);
  const height = indexAt(sizes, 1);
  const width = indexAt(sizes, 2);
  const rows = indexAt(sizes, 3);
  const detectors = indexAt(sizes, 4);
  const pitch = slices + MARGINS;
  const panel = address(scratch, part * (PANEL + 2) * pitch);
  const first = cut(views, part, parts);
  const end = cut(views, part + 1, parts);
  clear(0, 1, PANEL * pitch, panel);
  clear(0, 1, (end - first) * detectors * rows, address(rays, first * detectors * rows));
  for (let left: usize = 0; left < width; left += PANEL) {
    const held = min(PANEL, width - left);
    for (let line: usize = 0; line < height; line++) {
      turnPanel(
        address(volume, line * width + left),
        slices,
        height * width,
        address(panel, BEFORE),
        pitch,
        held,
        false,
      );
      const v = f64(i32((height >> 1) - line));
      for (let view = first; view < end; view++)
        for (let k: usize = 0; k < held; k++)
          inline.always(
            crossColumn(
              sizes,
              orbit,
              view,
              f64(i32(left + k - (width >> 1))),
              v,
              address(panel, k * pitch),
              rays,
              false,
            ),
          );
    }
  }
  for (let view = first; view < end; view++) {
    const own = address(rays, view * detectors * rows);
    for (let d: usize = 0; d < detectors; d++)
      for (let row: usize = 0; row < rows; row++)
        setAt(own, d * rows + row, lengthOf(orbit, row, d) * at(own, d * rows + row));
    for (let row: usize = 0; row < rows; row++)
      for (let d: usize = 0; d < detectors; d++)
        setAt(
          frames,
          (view * rows + row) * detectors + d,
          inline.always(widened(address(own, row), rows, d, detectors, at(orbit, LEAD + view * 3 + 2))),
        );
  }
}

export function writeCone(
  part: usize,
  parts: usize,
  views: usize,
  sizes: usize,
  orbit: usize,
  frames: usize,
  rays: usize,
): void {
  const rows = indexAt(sizes, 3);
  const detectors = indexAt(sizes, 4);
  for (let view = cut(views, part, parts); view < cut(views, part + 1, parts); view++) {
    for (let row: usize = 0; row < rows; row++) {
      const line = address(frames, (view * rows + row) * detectors);
      for (let d: usize = 0; d < detectors; d++) {
        const value = inline.always(widened(line, 1, d, detectors, at(orbit, LEAD + view * 3 + 2)));
        setAt(rays, (view * detectors + d) * rows + row, lengthOf(orbit, row, d) * value);
      }
    }
  }
}

export function spreadCone(
  part: usize,
  parts: usize,
  views: usize,
  sizes: usize,
  orbit: usize,
  volume: usize,
  rays: usize,
  scratch: usize,
): void {
  const slices = indexAt(sizes, 0);
  const height = indexAt(sizes, 1);
  const width = indexAt(sizes, 2);
  const pitch = slices + MARGINS;
  const panel = address(scratch, part * (PANEL + 2) * pitch);
  const slots = address(panel, PANEL * pitch);
  for (let left: usize = 0; left < width; left += PANEL) {
    const held = min(PANEL, width - left);
    for (let line = cut(height, part, parts); line < cut(height, part + 1, parts); line++) {
      const v = f64(i32((height >> 1) - line));
      for (let k: usize = 0; k < held; k++) {
        clear(0, 1, (slices + 2 * BEFORE) << 1, slots);
        for (let view: usize = 0; view < views; view++)
          inline.always(crossColumn(sizes, orbit, view, f64(i32(left + k - (width >> 1))), v, slots, rays, true));
        for (let i: usize = 0; i < slices; i += LANES)
          put(panel, k * pitch + i, inline.always(gathered(slots, i)), false);
      }
      turnPanel(address(volume, line * width + left), slices, height * width, panel, pitch, held, true);
    }
  }
}
