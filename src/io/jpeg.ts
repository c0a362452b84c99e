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
import {
  exifOrientation,
  INCHES_A_METRE,
  rasterOf,
  sampleOf,
  toImage,
  upright,
  warnOfLosses,
  type Raster,
} from './pixels.js';
import { toSamples, type Warn } from './samples.js';

export const JPEG_MAGIC = '\xff\xd8\xff';

const [JFIF_MARKER, EXIF_MARKER, PROFILE_MARKER, ADOBE_MARKER, SCAN_MARKER, END_MARKER] = [
  0xe0, 0xe1, 0xe2, 0xee, 0xda, 0xd9,
];
const isFrameMarker = (marker: number): boolean => marker >> 4 === 0xc && ![0xc4, 0xc8, 0xcc].includes(marker);
const PROFILE_NAME = 'ICC_PROFILE\0';
const PROFILE_PIECE_BYTES = 65_519;
/** High enough that compression adds less than a restoration leaves. */
const QUALITY = 95;
/** Where the JFIF segment that jpeg-js writes has its density, and where it ends. */
const [DENSITY_AT, JFIF_END] = [13, 20];

function readHeader(bytes: Uint8Array): Raster & { orientation: number; isRgb: boolean; origin: Origin } {
  const view = viewOf(bytes);
  const [origin, profile]: [Origin, Uint8Array[]] = [{ lossy: true }, []];
  let raster: Raster | undefined;
  let [orientation, isRgb, components] = [1, false, 3];
  for (let at = 2; at + 10 <= bytes.length;) {
    const marker = bytes[at + 1];
    if (bytes[at] !== 0xff || marker === 0xff) {
      at++;
      continue;
    }
    const end = at + 2 + view.getUint16(at + 2);
    const body = bytes.subarray(at + 4, end);
    if (marker === EXIF_MARKER && startsWith(body, 'Exif\0')) orientation = exifOrientation(body.subarray(6));
    if (marker === PROFILE_MARKER && startsWith(body, PROFILE_NAME))
      profile.push(body.subarray(PROFILE_NAME.length + 2));
    if (marker === ADOBE_MARKER && startsWith(body, 'Adobe') && body[11] === 0) isRgb = true;
    if (marker === JFIF_MARKER && startsWith(body, 'JFIF') && body.length >= 12 && body[7] > 0) {
      const perMetre = body[7] === 1 ? INCHES_A_METRE : 100;
      origin.density = [perMetre * view.getUint16(at + 12), perMetre * view.getUint16(at + 14)];
    }
    if (isFrameMarker(marker)) {
      if (body[0] !== 8 || marker > 0xc2)
        throw new Error('it is a 12-bit, lossless or arithmetic-coded JPEG; convert it to PNG or TIFF');
      components = body[5];
      isRgb ||= String.fromCharCode(body[6], body[9], body[12]) === 'RGB';
      raster = { height: view.getUint16(at + 5), width: view.getUint16(at + 7), channels: components === 1 ? 1 : 3 };
      // Every 8 × 8 block takes at least a bit.
      if (claimedSize([raster.height, raster.width, raster.channels], MOST_IMAGE_VALUES) > 3 * 512 * bytes.length)
        break;
    }
    if (marker === SCAN_MARKER && raster) {
      if (components === 4) origin.notes = ['its CMYK colours were converted to RGB, without a profile'];
      else if (profile.length > 0) origin.profile = concat(profile);
      if (bytes.some((byte, i) => i > at && byte === END_MARKER && bytes[i - 1] === 0xff))
        return { ...raster, orientation, isRgb: isRgb && components === 3, origin };
      break;
    }
    at = end;
  }
  throw truncated('its picture data is incomplete');
}

export function decodeJpeg(bytes: Uint8Array): DenseArray {
  if (!startsWith(bytes, JPEG_MAGIC)) throw new Error('it is not a JPEG file');
  const { orientation, isRgb, origin, ...raster } = readHeader(bytes);
  const options = { useTArray: true, formatAsRGBA: false, maxResolutionInMP: 270, maxMemoryUsageInMB: 4096 } as const;
  const { data } = jpeg.decode(bytes, { ...options, ...(isRgb && { colorTransform: false }) });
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
  warnOfLosses(array, profile ? ['profile', 'density'] : ['density'], warn);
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
  const segments = Array.from({ length: count }, (_, k) => {
    const piece = profile!.subarray(k * PROFILE_PIECE_BYTES, (k + 1) * PROFILE_PIECE_BYTES);
    const length = piece.length + PROFILE_NAME.length + 4;
    return concat([
      Uint8Array.of(0xff, PROFILE_MARKER, length >> 8, length),
      ascii(PROFILE_NAME),
      Uint8Array.of(k + 1, count),
      piece,
    ]);
  });
  return concat([file.subarray(0, JFIF_END), ...segments, file.subarray(JFIF_END)]);
}
