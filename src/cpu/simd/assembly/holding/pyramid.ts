// Doubling a grid, and its adjoint. Whole lines are mixed first, and then the pixels along the line.
import {
  addAt,
  address,
  addProduct,
  at,
  cut,
  firstLanes,
  get,
  highPairs,
  LANES,
  lowPairs,
  mul,
  put,
  secondLanes,
  setAt,
  splat,
  add,
} from '../lanes';
import { clear, combine } from '../vectors';

function outerParent(fine: usize, length: usize): usize {
  return usize(min(max(i32(fine >> 1) + 2 * i32(fine & 1) - 1, 0), i32((length - 1) >> 1)));
}

function shareOf(fine: usize, coarse: usize, length: usize): f64 {
  return (fine >> 1 === coarse ? 0.75 : 0) + (outerParent(fine, length) === coarse ? 0.25 : 0);
}

function doublePixel(out: usize, line: usize, pixel: usize, pixels: usize, channels: usize): void {
  const near = (pixel >> 1) * channels;
  const far = outerParent(pixel, pixels) * channels;
  for (let c: usize = 0; c < channels; c++)
    addAt(out, pixel * channels + c, 0.75 * at(line, near + c) + 0.25 * at(line, far + c));
}

function doubleLine(out: usize, line: usize, pixels: usize, channels: usize): void {
  let pixel: usize = 0;
  for (; pixel < min<usize>(2, pixels); pixel++) doublePixel(out, line, pixel, pixels, channels);
  for (; channels === 1 && pixel + 2 * LANES < pixels; pixel += 2 * LANES) {
    const near = mul(splat(0.75), get(line, pixel >> 1, false));
    const even = addProduct(near, splat(0.25), get(line, (pixel >> 1) - 1, false));
    const odd = addProduct(near, splat(0.25), get(line, (pixel >> 1) + 1, false));
    put(out, pixel, add(get(out, pixel, false), lowPairs(even, odd)), false);
    put(out, pixel + LANES, add(get(out, pixel + LANES, false), highPairs(even, odd)), false);
  }
  for (; pixel < pixels; pixel++) inline.always(doublePixel(out, line, pixel, pixels, channels));
}

function halveAtEdge(out: usize, line: usize, parent: usize, pixels: usize, channels: usize): void {
  for (let c: usize = 0; c < channels; c++) {
    let sum: f64 = 0;
    for (let pixel = max<usize>(parent << 1, 1) - 1; pixel < min((parent << 1) + 3, pixels); pixel++)
      sum += shareOf(pixel, parent, pixels) * at(line, pixel * channels + c);
    setAt(out, parent * channels + c, sum);
  }
}

function halveLine(out: usize, line: usize, pixels: usize, channels: usize): void {
  halveAtEdge(out, line, 0, pixels, channels);
  let parent: usize = 1;
  for (; channels === 1 && (parent + LANES) << 1 < pixels; parent += LANES) {
    const a = get(line, (parent << 1) - 1, false);
    const b = get(line, (parent << 1) - 1 + LANES, false);
    const c = get(line, (parent << 1) + 1, false);
    const d = get(line, (parent << 1) + 1 + LANES, false);
    const inner = mul(splat(0.75), add(secondLanes(a, b), firstLanes(c, d)));
    put(out, parent, addProduct(inner, splat(0.25), add(firstLanes(a, b), secondLanes(c, d))), false);
  }
  for (; (parent + 1) << 1 < pixels; parent++) {
    for (let c: usize = 0, i = ((parent << 1) - 1) * channels; c < channels; c++, i++) {
      const inner = at(line, i + channels) + at(line, i + (channels << 1));
      setAt(out, parent * channels + c, 0.75 * inner + 0.25 * (at(line, i) + at(line, i + channels * 3)));
    }
  }
  for (; parent << 1 < pixels; parent++) halveAtEdge(out, line, parent, pixels, channels);
}

export function resampleGrid(
  part: usize,
  parts: usize,
  planes: usize,
  rows: usize,
  pixels: usize,
  channels: usize,
  fine: usize,
  coarse: usize,
  isUp: bool,
  lines: usize,
): void {
  const halfRows = (rows + 1) >> 1;
  const width = pixels * channels;
  const halfWidth = ((pixels + 1) >> 1) * channels;
  const own = address(lines, part * width);
  const count = isUp ? planes * rows : ((planes + 1) >> 1) * halfRows;
  for (let line = cut(count, part, parts); line < cut(count, part + 1, parts); line++) {
    clear(0, 1, isUp ? halfWidth : width, own);
    const plane = line / (isUp ? rows : halfRows);
    const row = line % (isUp ? rows : halfRows);
    if (isUp) {
      for (let p = min(plane >> 1, outerParent(plane, planes)); p <= max(plane >> 1, outerParent(plane, planes)); p++) {
        for (let r = min(row >> 1, outerParent(row, rows)); r <= max(row >> 1, outerParent(row, rows)); r++) {
          const share = shareOf(plane, p, planes) * shareOf(row, r, rows);
          combine(0, 1, halfWidth, own, own, 1, address(coarse, (p * halfRows + r) * halfWidth), share);
        }
      }
      doubleLine(address(fine, line * width), own, pixels, channels);
      continue;
    }
    for (let p = max<usize>(plane << 1, 1) - 1; p < min((plane << 1) + 3, planes); p++) {
      for (let r = max<usize>(row << 1, 1) - 1; r < min((row << 1) + 3, rows); r++) {
        const share = shareOf(p, plane, planes) * shareOf(r, row, rows);
        combine(0, 1, width, own, own, 1, address(fine, (p * rows + r) * width), share);
      }
    }
    halveLine(address(coarse, line * halfWidth), own, pixels, channels);
  }
}
