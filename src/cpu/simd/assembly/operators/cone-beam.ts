// A panel of columns of voxels at a time, with neighbouring detector rows in the lanes.
import { add, addProduct, address, at, cut, get, indexAt, LANES, mul, put, setAt, splat } from '../lanes';
import { BEFORE, gathered, interpolated, MARGINS, PANEL, scatter, turnPanel, widened } from '../rays';
import { clear } from '../vectors';

const LEAD: usize = 6;

/** Two columns of rays, with their shares of a column of voxels. */
function crossAt(
  voxels: usize,
  places: v128,
  one: usize,
  a: v128,
  other: usize,
  b: v128,
  row: usize,
  tail: bool,
  spreads: bool,
): void {
  if (spreads)
    return inline.always(
      scatter(voxels, places, addProduct(mul(a, get(one, row, tail)), b, get(other, row, tail)), tail),
    );
  const value = inline.always(interpolated(voxels, places));
  put(other, row, addProduct(get(other, row, tail), b, value), tail);
  put(one, row, addProduct(get(one, row, tail), a, value), tail);
}

function shareOf(orbit: usize, cos: f64, sin: f64, place: f64, step: f64, detector: i32): f64 {
  const tilt = (f64(detector) - at(orbit, 0)) * at(orbit, 1) * at(orbit, 2);
  const pace = 1 / max(abs(cos + tilt * sin), abs(sin - tilt * cos));
  return pace * (1 - abs(f64(detector) - place) * step * pace);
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
  const rows = indexAt(sizes, 3);
  const detectors = i32(indexAt(sizes, 4));
  const cos = at(orbit, LEAD + view * 3);
  const sin = at(orbit, LEAD + view * 3 + 1);
  const step = at(orbit, 1) * (1 + at(orbit, 2) * (v * cos - u * sin));
  const density = 1 / step;
  const place = at(orbit, 0) + (u * cos + v * sin) * density;
  const rise = step * at(orbit, 5);
  const lowest = at(orbit, 4) - at(orbit, 3) * rise;
  const first = usize(i32(min(max(ceil((-1 - lowest) / rise), 0), f64(i32(rows)))));
  const end = usize(i32(min(max(ceil((f64(i32(indexAt(sizes, 0))) - lowest) / rise), 0), f64(i32(rows)))));
  const reach =
    (1 + max(abs(at(orbit, 0)), abs(f64(detectors) - at(orbit, 0))) * at(orbit, 1) * at(orbit, 2)) * density;
  const last = i32(max(min(floor(place + reach), f64(detectors - 1)), -1));
  const start = splat(lowest + f64(BEFORE) + f64(i32(first)) * rise);
  const steps = splat(rise);
  for (let d = i32(min(max(ceil(place - reach), 0), f64(detectors))); d <= last; d++) {
    const share = inline.always(shareOf(orbit, cos, sin, place, step, d));
    if (share <= 0) continue;
    const one = address(rays, (view * usize(detectors) + usize(d)) * rows);
    const other = d < last ? address(one, rows) : one;
    const a = splat(share);
    const b = splat(++d > last ? 0 : max(inline.always(shareOf(orbit, cos, sin, place, step, d)), 0));
    let row = first;
    for (
      let counts = SINGLE ? f32x4(0, 1, 2, 3) : f64x2(0, 1);
      row + LANES <= end;
      row += LANES, counts = add(counts, splat(f64(LANES)))
    )
      inline.always(crossAt(voxels, addProduct(start, steps, counts), one, a, other, b, row, false, spreads));
    for (; row < end; row++)
      inline.always(
        crossAt(voxels, addProduct(start, steps, splat(f64(i32(row - first)))), one, a, other, b, row, true, spreads),
      );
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
