import jpeg from 'jpeg-js';
import { claimedSize, startsWith, truncated, viewOf, type DenseArray } from './decoded.js';
import { toImage, upright, type Raster } from './pixels.js';

export const JPEG_MAGIC = '\xff\xd8\xff';

const ORIENTATION_TAG = 0x0112;
const [EXIF_MARKER, SCAN_MARKER, END_MARKER] = [0xe1, 0xda, 0xd9];
const isFrameMarker = (marker: number): boolean => marker >> 4 === 0xc && ![0xc4, 0xc8, 0xcc].includes(marker);

function exifOrientation(exif: Uint8Array): number {
  const view = viewOf(exif);
  const little = startsWith(exif, 'II');
  const directory = exif.length >= 8 ? view.getUint32(4, little) : Infinity;
  const count = directory + 2 <= exif.length ? view.getUint16(directory, little) : 0;
  for (let k = 0, at = directory + 2; k < count && at + 12 <= exif.length; k++, at += 12) {
    if (view.getUint16(at, little) === ORIENTATION_TAG) return view.getUint16(at + 8, little);
  }
  return 1;
}

function readHeader(bytes: Uint8Array): Raster & { orientation: number } {
  const view = viewOf(bytes);
  let raster: Raster | undefined;
  let orientation = 1;
  for (let at = 2; at + 10 <= bytes.length;) {
    const marker = bytes[at + 1];
    if (bytes[at] !== 0xff || marker === 0xff) {
      at++;
      continue;
    }
    const end = at + 2 + view.getUint16(at + 2);
    if (marker === EXIF_MARKER && startsWith(bytes, 'Exif\0', at + 4))
      orientation = exifOrientation(bytes.subarray(at + 10, end));
    if (isFrameMarker(marker)) {
      raster = { height: view.getUint16(at + 5), width: view.getUint16(at + 7), channels: bytes[at + 9] === 1 ? 1 : 3 };
      // Every 8 × 8 block takes at least a bit.
      if (claimedSize([raster.height, raster.width, raster.channels]) > 3 * 512 * bytes.length) break;
    }
    if (marker === SCAN_MARKER && raster) {
      if (bytes.some((byte, i) => i > at && byte === END_MARKER && bytes[i - 1] === 0xff))
        return { ...raster, orientation };
      break;
    }
    at = end;
  }
  throw truncated('its picture data is incomplete');
}

export function decodeJpeg(bytes: Uint8Array): DenseArray {
  if (!startsWith(bytes, JPEG_MAGIC)) throw new Error('it is not a JPEG file');
  const header = readHeader(bytes);
  const { data } = jpeg.decode(bytes, {
    useTArray: true,
    formatAsRGBA: false,
    maxResolutionInMP: 135,
    maxMemoryUsageInMB: 4096,
  });
  return upright(
    toImage(header, 8, (pixel, channel) => data[3 * pixel + channel] / 255),
    header.orientation,
  );
}
