// Joseph's model, a line of pixels at a time, with neighbouring rays in the lanes.
import { add, addProduct, address, at, cut, get, indexAt, LANES, mul, put, setAt, splat } from '../lanes';
import { BEFORE, gathered, interpolated, MARGINS, PANEL, scatter, turnPanel, widened } from '../rays';
import { clear, copy } from '../vectors';

function placesOf(offsets: usize, slopes: usize, line: v128, ray: usize, tail: bool): v128 {
  return add(addProduct(get(offsets, ray, tail), get(slopes, ray, tail), line), splat(f64(BEFORE)));
}

/** Places rise or fall along a run, about evenly. Returns the first ray that is past `edge` in that direction. */
function firstPast(
  offsets: usize,
  slopes: usize,
  line: f64,
  first: usize,
  end: usize,
  edge: f64,
  low: f64,
  high: f64,
): usize {
  const sign: f64 = low <= high ? 1 : -1;
  if (sign * (low - edge) >= 0) return first;
  if (sign * (high - edge) < 0) return end;
  let ray = first + usize(i32(((edge - low) / (high - low)) * f64(i32(end - 1 - first))));
  while (ray > first && sign * (at(offsets, ray) + at(slopes, ray) * line - edge) >= 0) ray--;
  while (ray < end && sign * (at(offsets, ray) + at(slopes, ray) * line - edge) < 0) ray++;
  return ray;
}

function gatherAt(offsets: usize, slopes: usize, line: v128, pixels: usize, sums: usize, ray: usize, tail: bool): void {
  const value = inline.always(interpolated(pixels, placesOf(offsets, slopes, line, ray, tail)));
  put(sums, ray, add(get(sums, ray, tail), value), tail);
}

function scatterAt(
  offsets: usize,
  slopes: usize,
  line: v128,
  slots: usize,
  values: usize,
  ray: usize,
  tail: bool,
): void {
  inline.always(scatter(slots, placesOf(offsets, slopes, line, ray, tail), get(values, ray, tail), tail));
}

/** Every ray of the list that crosses one line, which is `from` the middle one. */
function crossLine(
  runs: usize,
  list: usize,
  offsets: usize,
  slopes: usize,
  from: f64,
  length: usize,
  pixels: usize,
  rays: usize,
  spreads: bool,
): void {
  const line = splat(from);
  for (let run = indexAt(runs, list); run < indexAt(runs, list + 1); run += 2) {
    const first = indexAt(runs, run);
    const last = indexAt(runs, run + 1) - 1;
    const low = at(offsets, first) + at(slopes, first) * from;
    const high = at(offsets, last) + at(slopes, last) * from;
    const far = f64(i32(length));
    let ray = firstPast(offsets, slopes, from, first, last + 1, low <= high ? -1 : far, low, high);
    const end = firstPast(offsets, slopes, from, first, last + 1, low <= high ? far : -1, low, high);
    if (spreads) {
      for (; ray + LANES <= end; ray += LANES)
        inline.always(scatterAt(offsets, slopes, line, pixels, rays, ray, false));
      for (; ray < end; ray++) inline.always(scatterAt(offsets, slopes, line, pixels, rays, ray, true));
    } else {
      for (; ray + LANES <= end; ray += LANES) inline.always(gatherAt(offsets, slopes, line, pixels, rays, ray, false));
      for (; ray < end; ray++) inline.always(gatherAt(offsets, slopes, line, pixels, rays, ray, true));
    }
  }
}

export function traceRays(
  part: usize,
  parts: usize,
  height: usize,
  width: usize,
  runs: usize,
  offsets: usize,
  slopes: usize,
  image: usize,
  scratch: usize,
  sums: usize,
  count: usize,
): void {
  const pitch = max(height, width) + MARGINS;
  const panel = address(scratch, part * (PANEL + 2) * pitch);
  const own = address(sums, part * count);
  clear(0, 1, count, own);
  for (let list: usize = 0; list < 2; list++) {
    if (indexAt(runs, list) === indexAt(runs, list + 1)) continue;
    const lines = list === 1 ? width : height;
    const length = list === 1 ? height : width;
    for (let first = cut(lines, part, parts), end = cut(lines, part + 1, parts); first < end; first += PANEL) {
      const held = min(PANEL, end - first);
      if (list === 1) turnPanel(address(image, first), height, width, address(panel, BEFORE), pitch, held, false);
      for (let k: usize = 0; k < held; k++) {
        const pixels = address(panel, list * k * pitch);
        if (list === 0) copy(0, 1, width, address(pixels, BEFORE), address(image, (first + k) * width));
        for (let i: usize = 0; i < BEFORE; i++) {
          setAt(pixels, i, 0);
          setAt(pixels, BEFORE + length + i, 0);
        }
        crossLine(runs, list, offsets, slopes, f64(i32(first + k - (lines >> 1))), length, pixels, own, false);
      }
    }
  }
}

export function spreadRays(
  part: usize,
  parts: usize,
  height: usize,
  width: usize,
  runs: usize,
  offsets: usize,
  slopes: usize,
  image: usize,
  scratch: usize,
  values: usize,
  list: usize,
): void {
  const pitch = max(height, width) + MARGINS;
  const panel = address(scratch, part * (PANEL + 2) * pitch);
  const slots = address(panel, PANEL * pitch);
  const lines = list === 1 ? width : height;
  const length = list === 1 ? height : width;
  for (let first = cut(lines, part, parts), end = cut(lines, part + 1, parts); first < end; first += PANEL) {
    const held = min(PANEL, end - first);
    for (let k: usize = 0; k < held; k++) {
      clear(0, 1, (length + 2 * BEFORE) << 1, slots);
      crossLine(runs, list, offsets, slopes, f64(i32(first + k - (lines >> 1))), length, slots, values, true);
      const row = address(image, (first + k) * width);
      let i: usize = 0;
      if (list === 1)
        for (; i < length; i += LANES) put(panel, k * pitch + i, inline.always(gathered(slots, i)), false);
      for (; i + LANES <= length; i += LANES)
        put(row, i, add(get(row, i, false), inline.always(gathered(slots, i))), false);
      for (; i < length; i++) put(row, i, add(get(row, i, true), gathered(slots, i)), true);
    }
    if (list === 1) turnPanel(address(image, first), height, width, panel, pitch, held, true);
  }
}

export function readRays(
  part: usize,
  parts: usize,
  views: usize,
  detectors: usize,
  lengths: usize,
  sides: usize,
  sums: usize,
  out: usize,
  stride: usize,
  shares: usize,
): void {
  for (let view = cut(views, part, parts); view < cut(views, part + 1, parts); view++) {
    const line = address(sums, view * detectors);
    for (let d: usize = 0; d < detectors;) {
      const tail = d + LANES > detectors;
      let sum = splat(0);
      for (let share: usize = 0; share < shares; share++)
        sum = add(sum, get(line, share * views * detectors + d, tail));
      put(line, d, mul(sum, get(lengths, view * detectors + d, tail)), tail);
      d += tail ? 1 : LANES;
    }
    for (let d: usize = 0; d < detectors; d++)
      setAt(out, d * stride + view, inline.always(widened(line, 1, d, detectors, at(sides, view))));
  }
}

export function writeRays(
  part: usize,
  parts: usize,
  views: usize,
  detectors: usize,
  lengths: usize,
  sides: usize,
  values: usize,
  input: usize,
  stride: usize,
): void {
  for (let view = cut(views, part, parts); view < cut(views, part + 1, parts); view++) {
    for (let d: usize = 0, ray = view * detectors; d < detectors; d++, ray++) {
      const value = inline.always(widened(address(input, view), stride, d, detectors, at(sides, view)));
      setAt(values, ray, at(lengths, ray) * value);
    }
  }
}
