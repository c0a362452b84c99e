/** Turns a page's strips or tiles into samples. geotiff, utif and fflate undo the compression. */
import { claimedSize, MOST_IMAGE_VALUES, truncated, viewOf } from '../decoded.js';
import { inflateWhole } from '../inflate.js';
import { READERS } from '../samples.js';
import { YCBCR, type Directory } from './directory.js';

const [RAW, JPEG] = [1, 7];
const [FAX, DEFLATE, OTHERS] = [
  [2, 3, 4],
  [8, 32946],
  [5, JPEG, 32773, 34887, 50000, 50001],
];
const [DIFFERENCES, FLOAT_DIFFERENCES] = [2, 3];
/** LZW and Deflate pack at most about 1,400 to 1. Codes for runs of any length get more room. */
const MOST_RATIO = { usual: 1400, runs: 100_000 };

export interface Page {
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
  if (claimedSize([height, width, stride], MOST_IMAGE_VALUES) === 0) throw new Error('its header has no valid size');
  return { height, width, stride, bits, kind };
}

/** Refuses a claim that the file's length cannot back, before memory is taken for it. */
export function checkClaim(page: Directory, pages: number): void {
  const { height, width, stride, bits } = describePage(page);
  const compression = page.value('compression', RAW);
  const ratio =
    compression === RAW ? 1 : [...FAX, 34887, 50000].includes(compression) ? MOST_RATIO.runs : MOST_RATIO.usual;
  claimedSize([pages, height, width, stride], MOST_IMAGE_VALUES);
  if ((pages * height * width * stride * bits) / 8 > ratio * page.file.length) {
    throw truncated(
      `it is too short for the ${pages > 1 ? `${pages} pages of ` : ''}${height} × ${width} pixels that it claims`,
    );
  }
}

const reverseBits = (byte: number): number =>
  (Math.imul(((byte * 0x0802) & 0x22110) | ((byte * 0x8020) & 0x88440), 0x10101) >> 16) & 255;

async function decompress(
  page: Directory,
  stored: Uint8Array,
  cols: number,
  rows: number,
  length: number,
): Promise<Uint8Array> {
  const compression = page.value('compression', RAW);
  const bytes =
    page.value('fillOrder', 1) === 2 && compression !== JPEG ? Uint8Array.from(stored, reverseBits) : stored;
  if (compression === RAW) return bytes;
  if (DEFLATE.includes(compression)) return inflateWhole(bytes, 'zlib', length);
  if (FAX.includes(compression)) {
    const { default: utif } = await import('utif2');
    const tags = {
      t256: [cols],
      t257: [rows],
      t258: [1],
      t259: [compression],
      t262: [0],
      t273: [0],
      t278: [rows],
      t279: [bytes.length],
    };
    const image = { ...tags, t292: [page.value('faxOptions', 0)] } as unknown as Parameters<typeof utif.decodeImage>[1];
    utif.decodeImage(Uint8Array.from(bytes).buffer, image);
    return image.data;
  }
  if (!OTHERS.includes(compression))
    throw new Error(`its compression (code ${compression}) is not read; save it with LZW, Deflate or none`);
  // No code needs this much room, and the library would expand all of it.
  if (bytes.length > 2 * length + 2 ** 12)
    throw new Error(`its data inflates past the ${length} bytes that its header declares`);
  const { getDecoder } = await import('geotiff');
  const parameters = {
    tileWidth: cols,
    tileHeight: rows,
    predictor: 1,
    planarConfiguration: page.value('planar', 1),
    bitsPerSample: [page.value('bits', 1)],
    samplesPerPixel: page.value('samples', 1),
    JPEGTables: page.bytes('jpegTables'),
    LercParameters: page.list('lerc'),
  };
  return new Uint8Array(await (await getDecoder(compression, parameters)).decodeBlock(Uint8Array.from(bytes).buffer));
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
    if (read) for (let i = 0; i < out.length; i++) out[i] = read(view, i * width, isLittle);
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
  const { height, width, stride, bits } = described;
  if (
    page.value('model', 1) === YCBCR &&
    page.value('compression', RAW) !== JPEG &&
    page.value('subsampling', 2) !== 1
  ) {
    throw new Error('its colours are subsampled YCbCr; convert it to RGB');
  }
  const isTiled = page.list('tileWidth') !== undefined;
  const [cols, rows] = isTiled
    ? [page.value('tileWidth', 0), page.value('tileHeight', 0)]
    : [width, Math.min(page.value('stripRows', 0) || height, height)];
  if (
    claimedSize([rows, cols, stride], MOST_IMAGE_VALUES) === 0 ||
    cols > 2 * width + 2 ** 12 ||
    rows > 2 * height + 2 ** 12
  )
    throw new Error('its tiles have no valid size');
  const [offsets, lengths] = [
    page.list('tileOffsets') ?? page.list('stripOffsets') ?? [],
    page.list('tileLengths') ?? page.list('stripLengths'),
  ];
  const [planes, together] = page.value('planar', 1) === 2 ? [stride, 1] : [1, stride];
  const [rowBytes, line] = [Math.ceil((cols * together * bits) / 8), new Float64Array(cols * together)];
  const readRow = rowReader(described, bits % 8 === 0 ? page.value('predictor', 1) : 1, page.little, together);
  for (let plane = 0, block = 0; plane < planes; plane++) {
    for (let top = 0; top < height; top += rows) {
      for (let left = 0; left < width; left += cols, block++) {
        const [down, across] = [Math.min(rows, height - top), Math.min(cols, width - left)];
        const start = offsets[block] + shift;
        const end = start + (page.value('compression', RAW) === RAW || !lengths ? down * rowBytes : lengths[block]);
        if (start === 0 && lengths?.[block] === 0) continue;
        if (!(end <= page.file.length)) throw truncated('its pixel data is incomplete');
        const bytes = await decompress(
          page,
          page.file.subarray(start, end),
          cols,
          isTiled ? rows : down,
          rows * rowBytes,
        );
        if (bytes.length < down * rowBytes) throw truncated('its pixel data is incomplete');
        for (let row = 0; row < down; row++) {
          readRow(bytes.subarray(row * rowBytes, (row + 1) * rowBytes), line);
          const to = ((top + row) * width + left) * stride + plane;
          for (let i = 0; i < across * together; i++) samples[to + i * planes] = line[i];
        }
      }
    }
  }
}
