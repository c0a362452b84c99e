/** Turns a page's strips or tiles into samples. */
import { product } from '../../base/vectors.js';
import { claimedSize, MOST_IMAGE_VALUES, truncated, viewOf } from '../decoded.js';
import { READERS } from '../samples.js';
import { decompress, JPEG, mostRatio, RAW } from './codecs.js';
import { YCBCR, type Directory } from './directory.js';

const [DIFFERENCES, FLOAT_DIFFERENCES] = [2, 3];

export interface Page {
  /** Above 1 where one page holds a volume. */
  depth: number;
  height: number;
  width: number;
  stride: number;
  bits: number;
  /** Unsigned, signed or float. */
  kind: string;
}

export function describePage(page: Directory): Page {
  for (const tag of ['bits', 'format'] as const) {
    if (new Set(page.list(tag)).size > 1) throw new Error('its channels differ in sample type; save them alike');
  }
  const [height, width, stride, bits] = [
    page.value('height', 0),
    page.value('width', 0),
    page.value('samples', 1),
    page.value('bits', 1),
  ];
  const kind = ' uifu'[page.value('format', 1)];
  const isKnown =
    Object.hasOwn(READERS, `${kind}${bits / 8}`) || (kind === 'u' && Number.isInteger(bits) && bits >= 1 && bits < 32);
  if (!isKnown || bits > 64) throw new Error(`its ${bits}-bit samples are not of a real number type`);
  const depth = page.value('depth', 1);
  if (claimedSize([depth, height, width, stride], MOST_IMAGE_VALUES) === 0)
    throw new Error('its header has no valid size');
  return { depth, height, width, stride, bits, kind };
}

/** GDAL's mark for a hole, rounded as the samples are. */
export function noDataOf(page: Directory): number | undefined {
  const [text] = page.texts('noData');
  const value = parseFloat(text?.replace(/inf/i, 'Infinity'));
  if (Number.isNaN(value) && !/nan/i.test(text)) return undefined;
  return page.value('format', 1) === 3 && page.value('bits', 1) === 32 ? Math.fround(value) : value;
}

/** Refuses a claim that the file's length cannot back, before memory is taken for it. */
export function checkClaim(page: Directory, planes: number): void {
  const { height, width, stride, bits } = describePage(page);
  claimedSize([planes, height, width, stride], MOST_IMAGE_VALUES);
  if ((planes * height * width * stride * bits) / 8 > mostRatio(page.value('compression', RAW)) * page.file.length) {
    throw truncated(
      `it is too short for the ${planes > 1 ? `${planes} pages of ` : ''}${height} × ${width} pixels that it claims`,
    );
  }
}

/** Reads one row of `out.length` samples, `stride` to a pixel. */
function rowReader(
  { bits, kind }: Page,
  predictor: number,
  little: boolean,
  stride: number,
): (row: Uint8Array, out: Float64Array) => void {
  const [width, read] = [bits / 8, READERS[`${kind}${bits / 8}`]];
  return (stored, out) => {
    let [row, isLittle] = [stored, little];
    if (predictor === FLOAT_DIFFERENCES) {
      const planes = Uint8Array.from(stored);
      for (let i = stride; i < planes.length; i++) planes[i] += planes[i - stride];
      [row, isLittle] = [planes.map((_, i) => planes[(i % width) * out.length + Math.floor(i / width)]), false];
    } else if (predictor === DIFFERENCES) {
      // Summed byte by byte with a carry, which suits every width and order.
      row = Uint8Array.from(stored);
      for (let at = stride * width; at < row.length; at += width) {
        for (let k = 0, carry = 0; k < width; k++) {
          const i = at + (little ? k : width - 1 - k);
          carry = (carry >> 8) + row[i] + row[i - stride * width];
          row[i] = carry;
        }
      }
    }
    const view = viewOf(row);
    if (bits === 8 && kind === 'u') out.set(row);
    else if (read) for (let i = 0; i < out.length; i++) out[i] = read(view, i * width, isLittle);
    else {
      for (let i = 0, bit = 0; i < out.length; i++) {
        out[i] = 0;
        for (let k = 0; k < bits; k++, bit++) out[i] = 2 * out[i] + ((row[bit >> 3] >> (7 - (bit & 7))) & 1);
      }
    }
  };
}

/** Fills `samples` pixel by pixel. `shift` moves every offset, for pages that have no directory of their own. */
export async function readPage(page: Directory, samples: Float64Array, shift = 0): Promise<void> {
  const described = describePage(page);
  const { depth, height, width, stride, bits } = described;
  if (
    page.value('model', 1) === YCBCR &&
    page.value('compression', RAW) !== JPEG &&
    page.value('subsampling', 2) !== 1
  ) {
    throw new Error('its colours are subsampled YCbCr; convert it to RGB');
  }
  const isTiled = page.list('tileWidth') !== undefined;
  const [cols, rows, layers] = isTiled
    ? [page.value('tileWidth', 0), page.value('tileHeight', 0), page.value('tileDepth', 1)]
    : [width, Math.min(page.value('stripRows', 0) || height, height), 1];
  const size = claimedSize([layers, rows, cols, stride], MOST_IMAGE_VALUES);
  if (size === 0 || cols > 2 * width + 2 ** 12 || rows > 2 * height + 2 ** 12 || layers > 2 * depth + 2 ** 6)
    throw new Error('its tiles have no valid size');
  const [offsets, lengths] = [
    page.list('tileOffsets') ?? page.list('stripOffsets') ?? [],
    page.list('tileLengths') ?? page.list('stripLengths'),
  ];
  const [planes, together] = page.value('planar', 1) === 2 ? [stride, 1] : [1, stride];
  const [rowBytes, line] = [Math.ceil((cols * together * bits) / 8), new Float64Array(cols * together)];
  const readRow = rowReader(described, bits % 8 === 0 ? page.value('predictor', 1) : 1, page.little, together);
  const isMeasured = page.value('compression', RAW) !== RAW && lengths !== undefined;
  const blank = noDataOf(page) ?? 0;
  const counts = [planes, Math.ceil(depth / layers), Math.ceil(height / rows), Math.ceil(width / cols)];
  for (let block = 0; block < product(counts); block++) {
    const [plane, front, top, left] = [1, layers, rows, cols].map(
      (side, axis) => side * (Math.floor(block / product(counts.slice(axis + 1))) % counts[axis]),
    );
    const [deep, down, across] = [
      Math.min(layers, depth - front),
      Math.min(rows, height - top),
      Math.min(cols, width - left),
    ];
    const [start, usedRows] = [offsets[block] + shift, (deep - 1) * rows + down];
    const end = start + (isMeasured ? lengths[block] : usedRows * rowBytes);
    // GDAL leaves out a block that holds nothing.
    const isBlank = start === 0 && lengths?.[block] === 0;
    if (!isBlank && !(end <= page.file.length)) throw truncated('its pixel data is incomplete');
    const bytes = isBlank
      ? undefined
      : await decompress(page.file.subarray(start, end), { page, cols, rows: layers * rows, usedRows, rowBytes });
    if (bytes && bytes.length < usedRows * rowBytes) throw truncated('its pixel data is incomplete');
    for (let row = 0; row < usedRows; row++) {
      if (row % rows >= down) continue;
      if (bytes) readRow(bytes.subarray(row * rowBytes, (row + 1) * rowBytes), line);
      else line.fill(blank);
      const to = (((front + Math.floor(row / rows)) * height + top + (row % rows)) * width + left) * stride + plane;
      if (planes === 1) samples.set(line.subarray(0, across * together), to);
      else for (let i = 0; i < across; i++) samples[to + i * planes] = line[i];
    }
  }
}
