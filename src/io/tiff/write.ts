import { product } from '../../base/vectors.js';
import { concat, type DenseArray } from '../decoded.js';
import { sampleOf, warnOfLosses, withAlpha } from '../pixels.js';
import { bytesOf, toSamples, type SampleType, type Warn } from '../samples.js';
import { BLACK_IS_ZERO, FRACTION, PALETTE, RGB, TAGS, type Tag } from './directory.js';
import { inOneFile, isOme, seriesOf } from './ome.js';
import { stackOf } from './stack.js';

const [TEXT, SHORT, LONG, BYTES, LONG_8] = [2, 3, 4, 7, 16];
const [UNSPECIFIED, ALPHA, CENTIMETRE] = [0, 2, 3];
/** With more samples than this, the directories behind them are out of a plain TIFF's reach, and it becomes a BigTIFF. */
const MOST_PLAIN_BYTES = 2 ** 32 - 2 ** 24;

type Field = [type: number, values: ArrayLike<number>];

/** Whole numbers of 2, 4 or 8 bytes each. */
const integers = (width: number, values: ArrayLike<number>): Uint8Array =>
  bytesOf(
    width === 8
      ? BigUint64Array.from(values, BigInt)
      : width === 4
        ? Uint32Array.from(values)
        : Uint16Array.from(values),
  );

/** A directory that lies at `at`, followed by the values that do not fit in it. An offset has `word` bytes. */
function encodeDirectory(fields: Partial<Record<Tag, Field>>, at: number, isLast: boolean, word: number): Uint8Array {
  const entries = (Object.entries(fields) as [Tag, Field][]).sort(([a], [b]) => TAGS[a] - TAGS[b]);
  const [table, beyond] = [[integers(word === 8 ? 8 : 2, [entries.length])], [] as Uint8Array[]];
  let end = at + table[0].length + entries.length * (4 + 2 * word) + word;
  for (const [tag, [type, values]] of entries) {
    const width = { [SHORT]: 2, [LONG]: 4, [FRACTION]: 4, [LONG_8]: 8 }[type];
    const body = width ? integers(width, values) : Uint8Array.from(values);
    table.push(integers(2, [TAGS[tag], type]), integers(word, [values.length / (type === FRACTION ? 2 : 1)]));
    table.push(...(body.length > word ? [integers(word, [end])] : [body, new Uint8Array(word - body.length)]));
    if (body.length <= word) continue;
    beyond.push(body, new Uint8Array(body.length % 2));
    end += body.length + (body.length % 2);
  }
  return concat([...table, integers(word, [isLast ? 0 : end]), ...beyond]);
}

function fraction(value: number): Field {
  const denominator = 10 ** Math.min(Math.max(Math.floor(Math.log10(2 ** 31 / value)), 0), 9);
  return [FRACTION, [Math.round(value * denominator), denominator]];
}

interface Storing {
  type: SampleType;
  /** A pixel's values, and its samples with its alpha. */
  channels: number;
  stride: number;
  /** Whether the array's last axis is that of the channels. */
  hasChannels?: boolean;
  noData?: number;
}

const axesOf = ({ shape, origin }: Omit<DenseArray, 'data'>): string | undefined =>
  origin?.tiff && origin.axes?.length === shape.length ? origin.axes : undefined;

/** What stands before the samples, and after them. */
export function framedTiff(
  array: Omit<DenseArray, 'data'>,
  { type, channels, stride, hasChannels, noData }: Storing,
): Uint8Array[] {
  const [{ shape, origin = {} }, axes, sampleBytes] = [array, axesOf(array), Number(type[1])];
  const [[height, width], outer] = [shape.slice(hasChannels ? -3 : -2), shape.slice(0, hasChannels ? -3 : -2)];
  const [pages, pageBytes] = [product(outer), height * width * stride * sampleBytes];
  const lookupTable =
    origin.tiff?.lookupTable?.length === 3 * 2 ** (8 * sampleBytes) && stride === 1
      ? origin.tiff.lookupTable
      : undefined;
  const model = channels === 3 && !axes?.endsWith('C') ? RGB : lookupTable ? PALETTE : BLACK_IS_ZERO;
  const extras = Array.from({ length: stride - (model === RGB ? 3 : 1) }, (_, k) =>
    stride > channels && k === stride - (model === RGB ? 4 : 2) ? ALPHA : UNSPECIFIED,
  );
  const resolution =
    origin.tiff?.resolution ?? (origin.density && [origin.density[0] / 100, origin.density[1] / 100, CENTIMETRE]);
  const kept = origin.tiff?.description;
  const fits = kept && String(stackOf(kept, pages, [height, width, stride]).shape) === String(outer);
  const description = fits
    ? isOme(kept)
      ? inOneFile(kept, pages / Math.max(seriesOf(kept, pages, stride).length, 1))
      : kept
    : outer.length > 1 || (axes && outer.length > 0 && axes[0] !== 'Z')
      ? `{"shape": [${shape.join(', ')}]${axes ? `, "axes": "${axes}"` : ''}}`
      : origin.sliceDistance && outer.length === 1
        ? `ImageJ=1.11a\nimages=${pages}\nslices=${pages}\nunit=cm\nspacing=${100 * origin.sliceDistance}\n`
        : undefined;

  const credits = Object.entries(origin.tiff?.credits ?? {}).map(([tag, text]) => [
    tag,
    [TEXT, new TextEncoder().encode(`${text}\0`)],
  ]);
  const [word, offsetType] = pages * pageBytes > MOST_PLAIN_BYTES ? [8, LONG_8] : [4, LONG];
  const parts: Uint8Array[] = [new Uint8Array((pages * pageBytes) % 2)];
  let at = 2 * word + pages * pageBytes + parts[0].length;
  const lead = concat([integers(2, word === 8 ? [0x4949, 43, 8, 0] : [0x4949, 42]), integers(word, [at])]);
  for (let page = 0; page < pages; page++) {
    const fields: Partial<Record<Tag, Field>> = {
      width: [LONG, [width]],
      height: [LONG, [height]],
      bits: [SHORT, Array(stride).fill(8 * sampleBytes)],
      compression: [SHORT, [1]],
      model: [SHORT, [model]],
      stripOffsets: [offsetType, [lead.length + page * pageBytes]],
      samples: [SHORT, [stride]],
      stripRows: [LONG, [height]],
      stripLengths: [offsetType, [pageBytes]],
      format: [SHORT, Array(stride).fill(' uif'.indexOf(type[0]))],
      ...(extras.length > 0 && { extras: [SHORT, extras] }),
      ...(lookupTable && { lookupTable: [SHORT, lookupTable] }),
      ...(resolution && {
        across: fraction(resolution[0]),
        down: fraction(resolution[1]),
        resolutionUnit: [SHORT, [resolution[2]]],
      }),
      ...(page === 0 && description && { description: [TEXT, new TextEncoder().encode(`${description}\0`)] }),
      ...(noData !== undefined && { noData: [TEXT, new TextEncoder().encode(`${noData}\0`)] }),
      ...(page === 0 && origin.profile && { profile: [BYTES, origin.profile] }),
      ...(page === 0 && Object.fromEntries(credits)),
    };
    parts.push(encodeDirectory(fields, at, page + 1 === pages, word));
    at += parts.at(-1)!.length;
  }
  return [lead, concat(parts)];
}

/** One uncompressed strip a page. Axes before the picture's own are written as pages. */
export function encodeTiff(array: DenseArray, warn: Warn): Uint8Array {
  const [{ shape, origin = {} }, axes, sample] = [array, axesOf(array), sampleOf(array, 'float')];
  if (shape.length < 2)
    throw new Error(`an image needs shape [height, width] or more axes, not [${shape.join(', ')}]; write .npy instead`);
  const hasChannels = axes ? !axes.endsWith('X') : shape.length > 2 && !origin.nifti && [1, 3].includes(shape.at(-1)!);
  const channels = hasChannels ? shape.at(-1)! : 1;
  const noData = array.data.includes(NaN) ? origin.tiff?.noData : undefined;
  const values =
    noData === undefined ? array.data : array.data.map((value) => (Number.isNaN(value) ? noData / sample.unit : value));
  const samples = withAlpha(toSamples(values, sample.type, sample.unit, warn), channels, origin.alpha, sample);
  warnOfLosses(array, ['alpha', 'profile', 'density', 'tiff', 'credits'], warn);
  const stride = (channels * samples.length) / values.length;
  const [lead, tail] = framedTiff(array, { type: sample.type, channels, stride, hasChannels, noData });
  return concat([lead, bytesOf(samples), tail]);
}
