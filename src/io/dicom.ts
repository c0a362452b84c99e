/** DICOM pictures, in the units that their rescale gives. */
import type { DataSet } from 'dicom-parser';
import { dot, product } from '../base/vectors.js';
import { claimedSize, concat, MOST_IMAGE_VALUES, startsWith, truncated, type DenseArray } from './decoded.js';
import { inflateWhole } from './inflate.js';
import { readSamples } from './samples.js';

const PREAMBLE_BYTES = 128;
export const isDicom = (lead: Uint8Array): boolean => startsWith(lead, 'DICM', PREAMBLE_BYTES);

const TAGS = {
  syntax: 'x00020010',
  series: 'x0020000e',
  instance: 'x00200013',
  position: 'x00200032',
  orientation: 'x00200037',
  channels: 'x00280002',
  photometry: 'x00280004',
  isPlanar: 'x00280006',
  frames: 'x00280008',
  rows: 'x00280010',
  columns: 'x00280011',
  spacing: 'x00280030',
  bitsAllocated: 'x00280100',
  bitsStored: 'x00280101',
  isSigned: 'x00280103',
  intercept: 'x00281052',
  slope: 'x00281053',
  doseScale: 'x3004000e',
  sharedGroups: 'x52009229',
  frameGroups: 'x52009230',
  pixels: 'x7fe00010',
};

const SYNTAX = '1.2.840.10008.1.2';
const BIG_ENDIAN = `${SYNTAX}.2`;
const PLAIN_SYNTAXES = [SYNTAX, `${SYNTAX}.1`, `${SYNTAX}.1.99`, BIG_ENDIAN];
const COMPRESSIONS: [RegExp, string][] = [
  [/^\.4\.(57|70)$/, 'lossless JPEG'],
  [/^\.4\.8[01]$/, 'JPEG-LS'],
  [/^\.4\.(9\d|20\d)$/, 'JPEG 2000'],
  [/^\.4\.10\d/, 'MPEG'],
  [/^\.4\.[56]\d$/, 'JPEG'],
  [/^\.5$/, 'RLE'],
];
/** Slices whose distances differ by more than this share are no even stack. */
const UNEVEN = 0.05;
const MOST_INFLATED_BYTES = 2 ** 30;

/** One picture, and where it lies. */
export interface DicomSlice {
  data: Float64Array;
  shape: number[];
  series?: string;
  instance?: number;
  /** In millimetres: along the slice's normal, and between rows and between columns. */
  height?: number;
  spacing?: number[];
}

async function parse(bytes: Uint8Array): Promise<DataSet> {
  const { default: parser } = await import('dicom-parser');
  const inflater = (all: Uint8Array, start: number): Uint8Array =>
    concat([all.subarray(0, start), inflateWhole(all.subarray(start), 'raw', MOST_INFLATED_BYTES)]);
  try {
    // Under Node the parser would inflate by itself, with no limit, unless it is given a plain array.
    return parser.parseDicom(new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length), { inflater });
  } catch (error) {
    throw new Error('the DICOM file is truncated or damaged', { cause: error });
  }
}

/** Files with several frames keep some tags in a sequence for each, or in one that all share. */
function numbersOf(set: DataSet, tag: string, frame: number): number[] | undefined {
  const groups = [set.elements[TAGS.frameGroups]?.items?.[frame], set.elements[TAGS.sharedGroups]?.items?.[0]];
  const nested = groups.flatMap((group) =>
    Object.values(group?.dataSet?.elements ?? {}).map(({ items }) => items?.[0]?.dataSet),
  );
  const text = [...nested, set].map((each) => each?.string(tag)).find(Boolean);
  const numbers = text?.split('\\').map(Number);
  return numbers?.every(Number.isFinite) ? numbers : undefined;
}

function checkCoding(set: DataSet): void {
  const [syntax, photometry] = [set.string(TAGS.syntax) ?? SYNTAX, set.string(TAGS.photometry) ?? 'MONOCHROME2'];
  if (!PLAIN_SYNTAXES.includes(syntax)) {
    const name =
      COMPRESSIONS.find(([pattern]) => pattern.test(syntax.slice(SYNTAX.length)))?.[1] ?? `transfer syntax ${syntax}`;
    throw new Error(
      `its pixels are compressed with ${name}, which is not read; decompress it first, as gdcmconv --raw does`,
    );
  }
  if (!/^(MONOCHROME[12]|RGB)$/.test(photometry))
    throw new Error(`its colours are ${photometry}; only grey and RGB are read`);
  if (![8, 16, 32].includes(set.uint16(TAGS.bitsAllocated)!))
    throw new Error(`its pixels have ${set.uint16(TAGS.bitsAllocated)} bits; only 8, 16 and 32 are read`);
}

/** Undefined for a file with no picture, such as a report or a DICOMDIR. */
export async function dicomSlices(bytes: Uint8Array): Promise<DicomSlice[] | undefined> {
  const set = await parse(bytes);
  const pixels = set.elements[TAGS.pixels];
  if (!pixels) return undefined;
  checkCoding(set);
  const [rows, columns, channels = 1, bits] = [TAGS.rows, TAGS.columns, TAGS.channels, TAGS.bitsAllocated].map((tag) =>
    set.uint16(tag)!,
  );
  const [frames, shape] = [set.intString(TAGS.frames) || 1, channels > 1 ? [rows, columns, channels] : [rows, columns]];
  const [each, length] = [product(shape), (claimedSize([frames, ...shape], MOST_IMAGE_VALUES) * bits) / 8];
  const body = set.byteArray.subarray(pixels.dataOffset, pixels.dataOffset + pixels.length);
  if (body.length < length) throw truncated(`it has ${body.length} of ${length} bytes of pixels`);
  const isBig = set.string(TAGS.syntax) === BIG_ENDIAN;
  if (isBig && pixels.vr === 'OW' && bits !== 16)
    throw new Error('its big-endian words hold pixels of another size, which is not read');
  const stored = readSamples(body.subarray(0, length), `u${bits / 8}`, !isBig);
  // Bits above those that are stored may hold an overlay.
  const range = 2 ** (set.uint16(TAGS.bitsStored) || bits);
  const [firstNegative, isPlanar] = [
    set.uint16(TAGS.isSigned) ? range / 2 : range,
    channels > 1 && set.uint16(TAGS.isPlanar) === 1,
  ];
  return Array.from({ length: frames }, (_, frame) => {
    const read = (tag: string): number[] | undefined => numbersOf(set, tag, frame);
    const [[slope] = [1], [intercept] = [0]] = [read(TAGS.slope) ?? read(TAGS.doseScale), read(TAGS.intercept)];
    const data = new Float64Array(each);
    for (let i = 0; i < each; i++) {
      const value =
        stored[frame * each + (isPlanar ? (i % channels) * rows * columns + Math.floor(i / channels) : i)] % range;
      data[i] = slope * (value < firstNegative ? value : value - range) + intercept;
    }
    const [position, [a, b, c, d, e, f] = []] = [read(TAGS.position), read(TAGS.orientation)];
    const height =
      position && f !== undefined ? dot(position, [b * f - c * e, c * d - a * f, a * e - b * d]) : undefined;
    return {
      data,
      shape,
      height,
      series: set.string(TAGS.series),
      instance: set.intString(TAGS.instance),
      spacing: read(TAGS.spacing),
    };
  });
}

function sampleFor(data: Float64Array, isColour: boolean): 'u1' | 'i2' | 'u2' | 'f4' {
  const fits = (low: number, high: number): boolean =>
    data.every((value) => Number.isInteger(value) && value >= low && value <= high);
  return isColour && fits(0, 255) ? 'u1' : fits(-(2 ** 15), 2 ** 15 - 1) ? 'i2' : fits(0, 2 ** 16 - 1) ? 'u2' : 'f4';
}

/** Slices at different heights are a volume, in rising order. Others are kept apart, as times are. */
export function stackedSlices(given: DicomSlice[]): DenseArray {
  const [{ shape, spacing }] = given;
  const series = new Set(given.map((slice) => slice.series)).size;
  if (series > 1) throw new Error(`it holds ${series} DICOM series; put each in a folder of its own`);
  if (given.some((slice) => String(slice.shape) !== String(shape))) throw new Error('its DICOM slices differ in size');
  const isVolume =
    given.length > 1 &&
    new Set(given.map(({ height }) => height).filter((height) => height !== undefined)).size === given.length;
  const slices = given.toSorted((p, q) => (isVolume ? p.height! - q.height! : (p.instance ?? 0) - (q.instance ?? 0)));
  const data = new Float64Array(claimedSize([slices.length, ...shape], MOST_IMAGE_VALUES));
  slices.forEach((slice, k) => data.set(slice.data, k * slice.data.length));
  const steps = isVolume ? slices.slice(1).map(({ height }, k) => height! - slices[k].height!) : [];
  const isEven = isVolume && steps.every((step) => Math.abs(step - steps[0]) <= UNEVEN * steps[0]);
  const type = sampleFor(data, shape.length > 2);
  return {
    data,
    shape: slices.length > 1 ? [slices.length, ...shape] : shape,
    depth: 'float',
    origin: {
      sample: { type, unit: 1 },
      axes: `${slices.length === 1 ? '' : isVolume ? 'Z' : 'T'}YX${shape.length > 2 ? 'S' : ''}`,
      unread: ['DICOM tags'],
      ...(spacing?.length === 2 &&
        spacing.every((step) => step > 0) && { density: [1000 / spacing[1], 1000 / spacing[0]] }),
      ...(isEven && { sliceDistance: steps.reduce((p, q) => p + q) / steps.length / 1000 }),
      ...(isVolume && !isEven && { notes: ['its slices are unevenly spaced; one may be missing'] }),
    },
  };
}

export async function decodeDicom(bytes: Uint8Array): Promise<DenseArray> {
  if (!isDicom(bytes)) throw new Error('it lacks the header of a DICOM file');
  const slices = await dicomSlices(bytes);
  if (!slices) throw new Error('this DICOM file holds no picture');
  return stackedSlices(slices);
}
