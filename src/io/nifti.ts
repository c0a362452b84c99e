/** NIfTI volumes. The axes are the file's own, x first, as nibabel gives them. */
import { isNIFTI, readHeader, type NIFTI1, type NIFTI2 } from 'nifti-reader-js';
import { ascii, claimedSize, concat, MOST_IMAGE_VALUES, truncated, viewOf, type DenseArray } from './decoded.js';
import { inflateStart, inflateWhole } from './inflate.js';
import { fromFortranOrder } from './npy.js';
import { sampleOf, warnOfLosses } from './pixels.js';
import { bytesOf, isSampleType, readSamples, toSamples, type Warn } from './samples.js';

const TYPES: Record<number, string> = {
  2: 'u1',
  4: 'i2',
  8: 'i4',
  16: 'f4',
  64: 'f8',
  256: 'i1',
  512: 'u2',
  768: 'u4',
  1024: 'i8',
  1280: 'u8',
};
const [SHORT_HEADER, LONG_HEADER] = [348, 540];
const MILLIMETRES = 2;

function parse(bytes: Uint8Array): {
  header: NIFTI1 | NIFTI2;
  shape: number[];
  type: string;
  start: number;
  end: number;
  slope: number;
  intercept: number;
} {
  // Extensions are carried along unread.
  const lead = new Uint8Array(LONG_HEADER + 4);
  lead.set(bytes.subarray(0, bytes[4] === 'n'.charCodeAt(0) ? LONG_HEADER : SHORT_HEADER));
  if (bytes.length < SHORT_HEADER || !isNIFTI(lead.buffer))
    throw new Error('it is not a single-file NIfTI image, or is truncated');
  const header = readHeader(lead.buffer);
  const type = TYPES[header.datatypeCode];
  if (!type) throw new Error(`its data type (code ${header.datatypeCode}) is not a real number type`);
  if (!(header.dims[0] >= 1 && header.dims[0] <= 7)) throw new Error('its header has no valid size');
  const shape = header.dims.slice(1, header.dims[0] + 1);
  const start = Math.max(Math.floor(header.vox_offset) || 0, SHORT_HEADER + 4);
  const isScaled = Number.isFinite(header.scl_slope) && header.scl_slope !== 0;
  const end = start + claimedSize(shape, MOST_IMAGE_VALUES) * Number(type[1]);
  return {
    header,
    shape,
    type,
    start,
    end,
    slope: isScaled ? header.scl_slope : 1,
    intercept: (isScaled && header.scl_inter) || 0,
  };
}

export function decodeNifti(file: Uint8Array): DenseArray {
  const bytes =
    file[0] === 0x1f ? inflateWhole(file, 'gzip', parse(inflateStart(file, 'gzip', LONG_HEADER)).end) : file;
  const { header, shape, type, start, end, slope, intercept } = parse(bytes);
  if (end > bytes.length) throw truncated(`it has ${bytes.length} of ${end} bytes`);
  const data = fromFortranOrder(readSamples(bytes.subarray(start, end), type, header.littleEndian), shape);
  for (let i = 0; i < data.length; i++) data[i] = data[i] * slope + intercept;
  const axes = [...shape.keys()]
    .map((axis) => (axis >= 3 ? 'T' : shape[axis] === 1 && data.length > 1 ? 'C' : 'XYZ'[axis]))
    .join('');
  const sample = {
    type: isSampleType(type) && slope === 1 && intercept === 0 ? type : type === 'f8' ? 'f8' : 'f4',
    unit: 1,
  } as const;
  return { data, shape, depth: 'float', origin: { sample, axes, nifti: Uint8Array.from(bytes.subarray(0, start)) } };
}

/** In millimetres, for each axis; empty where it is not known for all. */
function spacingOf({ shape, origin }: DenseArray): number[] {
  const pixel = origin?.density?.toReversed().map((density) => 1000 / density) ?? [];
  const steps = origin?.sliceDistance ? [1000 * origin.sliceDistance, ...pixel] : pixel;
  return steps.length === shape.length ? steps : [];
}

function newHeader(array: DenseArray): Uint8Array {
  const { shape } = array;
  if (shape.length > 7 || shape.some((length) => length >= 2 ** 15))
    throw new Error('NIfTI holds up to 7 axes of up to 32,767 entries; write .npy instead');
  const { type } = sampleOf(array, 'float');
  const bytes = new Uint8Array(SHORT_HEADER + 4);
  const view = viewOf(bytes);
  view.setInt32(0, SHORT_HEADER, true);
  const spacing = spacingOf(array);
  for (let axis = 0; axis < 8; axis++) {
    view.setInt16(40 + 2 * axis, axis === 0 ? shape.length : (shape[axis - 1] ?? 1), true);
    view.setFloat32(76 + 4 * axis, spacing[axis - 1] ?? 1, true);
  }
  view.setInt16(70, Number(Object.keys(TYPES).find((code) => TYPES[Number(code)] === type)), true);
  view.setInt16(72, 8 * Number(type[1]), true);
  view.setFloat32(108, bytes.length, true);
  view.setFloat32(112, 1, true);
  if (spacing.length > 0) bytes[123] = MILLIMETRES;
  bytes.set(ascii('n+1'), 344);
  return bytes;
}

export function encodeNifti(array: DenseArray, warn: Warn): Uint8Array {
  const kept = array.origin?.nifti;
  const fits = kept && String(parse(kept).shape) === String(array.shape);
  warnOfLosses(
    array,
    fits ? ['nifti'] : spacingOf(array).length > 0 && !array.origin?.tiff?.lookupTable ? ['density'] : [],
    warn,
  );
  const lead = fits ? kept : newHeader(array);
  const { header, type, slope, intercept } = parse(lead);
  const values = fromFortranOrder(array.data, array.shape.toReversed());
  const samples = toSamples(
    values,
    isSampleType(type) ? type : 'f8',
    (fits ? 1 : sampleOf(array, 'float').unit) / slope,
    warn,
    -intercept / slope,
  );
  const body = bytesOf(
    isSampleType(type) ? samples : BigInt64Array.from(samples, (value) => BigInt(Math.round(value) || 0)),
  );
  const width = Number(type[1]);
  if (!header.littleEndian) for (let at = 0; at < body.length; at += width) body.subarray(at, at + width).reverse();
  return concat([lead, body]);
}
