import { product } from '../../base/vectors.js';
import { concat, viewOf, type DenseArray } from '../decoded.js';
import { sampleOf, warnOfLosses, withAlpha } from '../pixels.js';
import { bytesOf, toSamples, type Warn } from '../samples.js';
import { BLACK_IS_ZERO, FRACTION, PALETTE, RGB, TAGS, type Tag } from './directory.js';
import { inOneFile, isOme, seriesOf } from './ome.js';
import { stackOf } from './stack.js';

const [TEXT, SHORT, LONG, BYTES] = [2, 3, 4, 7];
const [UNSPECIFIED, ALPHA, CENTIMETRE] = [0, 2, 3];
const HEADER_BYTES = 8;

type Field = [type: number, values: ArrayLike<number>];

/** A directory that lies at `at`, followed by the values that do not fit in it. */
function encodeDirectory(fields: Partial<Record<Tag, Field>>, at: number, isLast: boolean): Uint8Array {
  const entries = (Object.entries(fields) as [Tag, Field][]).sort(([a], [b]) => TAGS[a] - TAGS[b]);
  const table = new Uint8Array(6 + 12 * entries.length);
  const [view, parts] = [viewOf(table), [table as Uint8Array]];
  let end = at + table.length;
  view.setUint16(0, entries.length, true);
  entries.forEach(([tag, [type, values]], k) => {
    const body = bytesOf(
      type === SHORT
        ? Uint16Array.from(values)
        : type === LONG || type === FRACTION
          ? Uint32Array.from(values)
          : Uint8Array.from(values),
    );
    [TAGS[tag] + 65536 * type, values.length / (type === FRACTION ? 2 : 1), body.length > 4 ? end : 0].forEach(
      (word, j) => view.setUint32(2 + 12 * k + 4 * j, word, true),
    );
    if (body.length <= 4) return table.set(body, 10 + 12 * k);
    parts.push(body, new Uint8Array(body.length % 2));
    end += body.length + (body.length % 2);
  });
  view.setUint32(table.length - 4, isLast ? 0 : end, true);
  return concat(parts);
}

function fraction(value: number): Field {
  const denominator = 10 ** Math.min(Math.max(Math.floor(Math.log10(2 ** 31 / value)), 0), 9);
  return [FRACTION, [Math.round(value * denominator), denominator]];
}

/** One uncompressed strip a page. Axes before the picture's own are written as pages. */
export function encodeTiff(array: DenseArray, warn: Warn): Uint8Array {
  const { shape, origin = {} } = array;
  if (shape.length < 2)
    throw new Error(`an image needs shape [height, width] or more axes, not [${shape.join(', ')}]; write .npy instead`);
  const axes = origin.tiff && origin.axes?.length === shape.length ? origin.axes : undefined;
  const hasChannels = axes ? !axes.endsWith('X') : shape.length > 2 && !origin.nifti && [1, 3].includes(shape.at(-1)!);
  const pageShape = shape.slice(hasChannels ? -3 : -2);
  const [[height, width, channels = 1], outer] = [pageShape, shape.slice(0, -pageShape.length)];
  const [pages, sample] = [product(outer), sampleOf(array, 'float')];
  const noData = array.data.includes(NaN) ? origin.tiff?.noData : undefined;
  const values =
    noData === undefined ? array.data : array.data.map((value) => (Number.isNaN(value) ? noData / sample.unit : value));
  const samples = withAlpha(toSamples(values, sample.type, sample.unit, warn), channels, origin.alpha, sample);
  if (samples.byteLength > 2 ** 32 - 2 ** 24) throw new Error('a TIFF holds at most 4 GB; write .npy instead');
  warnOfLosses(array, ['alpha', 'profile', 'density', 'tiff', 'credits'], warn);

  const stride = samples.length / (pages * height * width);
  const lookupTable =
    origin.tiff?.lookupTable?.length === 3 * 2 ** (8 * samples.BYTES_PER_ELEMENT) && stride === 1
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
  const pageBytes = samples.byteLength / pages;
  const parts = [new Uint8Array(HEADER_BYTES), bytesOf(samples), new Uint8Array(samples.byteLength % 2)];
  let at = HEADER_BYTES + samples.byteLength + (samples.byteLength % 2);
  parts[0].set(bytesOf(Uint32Array.of(0x2a4949, at)));
  for (let page = 0; page < pages; page++) {
    const fields: Partial<Record<Tag, Field>> = {
      width: [LONG, [width]],
      height: [LONG, [height]],
      bits: [SHORT, Array(stride).fill(8 * samples.BYTES_PER_ELEMENT)],
      compression: [SHORT, [1]],
      model: [SHORT, [model]],
      stripOffsets: [LONG, [HEADER_BYTES + page * pageBytes]],
      samples: [SHORT, [stride]],
      stripRows: [LONG, [height]],
      stripLengths: [LONG, [pageBytes]],
      format: [SHORT, Array(stride).fill(' uif'.indexOf(sample.type[0]))],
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
    parts.push(encodeDirectory(fields, at, page + 1 === pages));
    at += parts.at(-1)!.length;
  }
  return concat(parts);
}
