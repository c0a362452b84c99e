import jpeg from 'jpeg-js';
import {
  ascii,
  claimedSize,
  concat,
  MOST_IMAGE_VALUES,
  startsWith,
  truncated,
  viewOf,
  type DenseArray,
  type Origin,
} from './decoded.js';
import { exifOrientation, uprightExif } from './exif.js';
import { INCHES_A_METRE, rasterOf, sampleOf, toImage, upright, warnOfLosses, type Raster } from './pixels.js';
import { toSamples, type Warn } from './samples.js';

export const JPEG_MAGIC = '\xff\xd8\xff';

const [JFIF_MARKER, EXIF_MARKER, PROFILE_MARKER, ADOBE_MARKER, SCAN_MARKER, END_MARKER] = [
  0xe0, 0xe1, 0xe2, 0xee, 0xda, 0xd9,
];
const isFrameMarker = (marker: number): boolean => marker >> 4 === 0xc && ![0xc4, 0xc8, 0xcc].includes(marker);
const PROFILE_NAME = 'ICC_PROFILE\0';
const EXIF_NAME = 'Exif\0\0';
const [IPTC_MARKER, COMMENT_MARKER, XMP_NAME] = [0xed, 0xfe, 'http://ns.adobe.com/'];
/** The most that a segment holds. A piece of a profile also has its name and two counts. */
const SEGMENT_BYTES = 65_533;
const PROFILE_PIECE_BYTES = SEGMENT_BYTES - PROFILE_NAME.length - 2;
/** Some cameras leave up to this much after the picture's end. */
const PADDING_BYTES = 256;
/** High enough that compression adds less than a restoration leaves. */
const QUALITY = 95;
/** Where the JFIF segment that jpeg-js writes has its density, and where it ends. */
const [DENSITY_AT, JFIF_END] = [13, 20];

interface Header extends Raster {
  orientation: number;
  components: number;
  /** For luma and chroma: the pixels that a chroma sample covers, across and down. */
  chroma?: number[];
  /** Where Adobe's segment names the colour transform. */
  transformAt?: number;
  origin: Origin;
}

/** A copy of the segment. XMP may repeat the orientation, which would turn the upright picture again. */
function uprightXmp(segment: Uint8Array): Uint8Array {
  const found = /tiff:Orientation\s*(?:=\s*["']|>\s*)[2-8]/.exec(new TextDecoder('latin1').decode(segment));
  const copy = Uint8Array.from(segment);
  if (found) copy.set(ascii('1'), found.index + found[0].length - 1);
  return copy;
}

function segmentOf(marker: number, ...parts: Uint8Array[]): Uint8Array {
  const length = parts.reduce((total, part) => total + part.length, 2);
  return concat([Uint8Array.of(0xff, marker, length >> 8, length), ...parts]);
}

function readHeader(bytes: Uint8Array): Header {
  const view = viewOf(bytes);
  const [origin, profile]: [Origin, Uint8Array[]] = [{ lossy: true }, []];
  let raster: Raster | undefined;
  let [orientation, isRgb, components] = [1, false, 3];
  let [chroma, transformAt] = [[1, 1], undefined as number | undefined];
  for (let at = 2; at + 10 <= bytes.length;) {
    const marker = bytes[at + 1];
    if (bytes[at] !== 0xff || marker === 0xff) {
      at++;
      continue;
    }
    const end = at + 2 + view.getUint16(at + 2);
    const body = bytes.subarray(at + 4, end);
    if (marker === EXIF_MARKER && startsWith(body, 'Exif\0') && !origin.exif) {
      const exif = body.subarray(EXIF_NAME.length);
      [orientation, origin.exif] = [exifOrientation(exif), uprightExif(exif)];
    }
    if (marker === IPTC_MARKER || marker === COMMENT_MARKER || (marker === EXIF_MARKER && startsWith(body, XMP_NAME)))
      (origin.captions ??= []).push(uprightXmp(bytes.subarray(at, end)));
    if (marker === PROFILE_MARKER && startsWith(body, PROFILE_NAME))
      profile.push(body.subarray(PROFILE_NAME.length + 2));
    if (marker === ADOBE_MARKER && startsWith(body, 'Adobe')) [isRgb, transformAt] = [isRgb || body[11] === 0, at + 15];
    if (marker === JFIF_MARKER && startsWith(body, 'JFIF') && body.length >= 12 && body[7] > 0) {
      const perMetre = body[7] === 1 ? INCHES_A_METRE : 100;
      origin.density = [perMetre * view.getUint16(at + 12), perMetre * view.getUint16(at + 14)];
    }
    if (isFrameMarker(marker)) {
      if (body[0] !== 8 || marker > 0xc2)
        throw new Error('it is a 12-bit, lossless or arithmetic-coded JPEG; convert it to PNG or TIFF');
      components = body[5];
      isRgb ||= String.fromCharCode(body[6], body[9], body[12]) === 'RGB';
      chroma = [(body[7] >> 4) / (body[10] >> 4), (body[7] & 15) / (body[10] & 15)];
      raster = { height: view.getUint16(at + 5), width: view.getUint16(at + 7), channels: components === 1 ? 1 : 3 };
      // Every 8 × 8 block takes at least a bit.
      if (claimedSize([raster.height, raster.width, raster.channels], MOST_IMAGE_VALUES) > 3 * 512 * bytes.length)
        break;
    }
    if (marker === SCAN_MARKER && raster) {
      if (components === 4) origin.notes = ['its CMYK colours were converted to RGB, without a profile'];
      else if (profile.length > 0) origin.profile = concat(profile);
      const last = bytes.findIndex((byte, i) => i > at && byte === END_MARKER && bytes[i - 1] === 0xff);
      if (bytes.subarray(last + 1).some((byte) => byte !== 0 && byte !== 0xff) && bytes.length - last > PADDING_BYTES)
        origin.unread = ['further pictures or video'];
      if (last >= 0)
        return {
          ...raster,
          orientation,
          components,
          chroma: components === 3 && !isRgb ? chroma : undefined,
          transformAt,
          origin,
        };
      break;
    }
    at = end;
  }
  throw truncated('its picture data is incomplete');
}

/**
 * In place, as libjpeg does it: halved chroma is interpolated, and the colours are rounded. jpeg-js repeats the one and
 * truncates the other, which costs a photograph about 0.3 dB.
 */
function toRgb(data: Uint8Array, { height, width }: Raster, [across, down]: number[]): void {
  const [stored, rgb] = [data.slice(), new Uint8ClampedArray(data.buffer, data.byteOffset, data.length)];
  const towardsNext = (at: number, length: number, cover: number): number =>
    cover !== 2 ? 0 : at % 2 ? Number(at + 1 < length) : -Number(at > 0);
  for (let y = 0, i = 0; y < height; y++) {
    const row = 3 * width * towardsNext(y, height, down);
    for (let x = 0; x < width; x++, i += 3) {
      const column = 3 * towardsNext(x, width, across);
      const blend = (at: number): number =>
        (9 * stored[at] + 3 * (stored[at + row] + stored[at + column]) + stored[at + row + column]) / 16 - 128;
      const blue = blend(i + 1);
      const red = blend(i + 2);
      rgb[i] = stored[i] + 1.402 * red;
      rgb[i + 1] = stored[i] - 0.344136 * blue - 0.714136 * red;
      rgb[i + 2] = stored[i] + 1.772 * blue;
    }
  }
}

export function decodeJpeg(bytes: Uint8Array): DenseArray {
  if (!startsWith(bytes, JPEG_MAGIC)) throw new Error('it is not a JPEG file');
  const { orientation, components, chroma, transformAt, origin, ...raster } = readHeader(bytes);
  const options = { useTArray: true, formatAsRGBA: false, maxResolutionInMP: 270, maxMemoryUsageInMB: 4096 } as const;
  // Adobe's segment would overrule the option.
  const plain = chroma && transformAt ? Uint8Array.from(bytes).fill(0, transformAt, transformAt + 1) : bytes;
  const { data } = jpeg.decode(plain, { ...options, ...(components === 3 && { colorTransform: false }) });
  if (chroma) toRgb(data, raster, chroma);
  return upright({ ...toImage(raster, 8, (pixel, channel) => data[3 * pixel + channel] / 255), origin }, orientation);
}

export function encodeJpeg(array: DenseArray, warn: Warn): Uint8Array {
  const { height, width, channels } = rasterOf(array.shape);
  if (Math.max(height, width) > 65_535) throw new Error('a JPEG is at most 65,535 pixels a side');
  const { type, unit } = sampleOf(array, 8);
  if (type !== 'u1') warn("holds only 8 bits, not the input's sample type; .tif keeps it");
  if (channels === 1) warn('is written with three equal colours; .png keeps a picture grey');
  // A grey picture's profile does not describe three colours.
  const profile = channels === 3 ? array.origin?.profile : undefined;
  const exif = EXIF_NAME.length + (array.origin?.exif?.length ?? 0) <= SEGMENT_BYTES ? array.origin?.exif : undefined;
  warnOfLosses(array, ['density', 'captions', profile && 'profile', exif && 'exif'], warn);
  const samples = toSamples(array.data, 'u1', type === 'u1' ? unit : 255, warn);
  const data = new Uint8Array(4 * height * width).map(
    (_, i) => samples[channels === 1 ? i >> 2 : 3 * (i >> 2) + (i & 3)],
  );
  const file = Uint8Array.from(jpeg.encode({ data, height, width }, QUALITY).data);
  array.origin?.density?.forEach((density, k) => {
    file[DENSITY_AT] = 1;
    viewOf(file).setUint16(DENSITY_AT + 1 + 2 * k, Math.min(Math.round(density / INCHES_A_METRE), 65_535));
  });
  const count = Math.ceil((profile?.length ?? 0) / PROFILE_PIECE_BYTES);
  const pieces = Array.from({ length: count }, (_, k) => {
    const piece = profile!.subarray(k * PROFILE_PIECE_BYTES, (k + 1) * PROFILE_PIECE_BYTES);
    return segmentOf(PROFILE_MARKER, ascii(PROFILE_NAME), Uint8Array.of(k + 1, count), piece);
  });
  const described = [
    ...(exif ? [segmentOf(EXIF_MARKER, ascii(EXIF_NAME), exif)] : []),
    ...(array.origin?.captions ?? []),
  ];
  return concat([file.subarray(0, JFIF_END), ...described, ...pieces, file.subarray(JFIF_END)]);
}
