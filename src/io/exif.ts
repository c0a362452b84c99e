/** EXIF: a TIFF directory with a picture's date, camera, copyright and orientation. */
import { startsWith, viewOf } from './decoded.js';

const TAGS = { orientation: 0x0112, details: 0x8769, width: 0xa002, height: 0xa003 };
const ENTRY_BYTES = 12;

interface Directory {
  /** Where each tag's entry starts. */
  entries: Map<number, number>;
  /** Where the offset of the next directory is. */
  end: number;
}

const isLittle = (exif: Uint8Array): boolean => startsWith(exif, 'II');

/** The directory whose offset is stored at `pointer`. A damaged one is cut short. */
function directoryAt(exif: Uint8Array, pointer: number): Directory {
  const [view, little, entries] = [viewOf(exif), isLittle(exif), new Map<number, number>()];
  const start = pointer + 4 <= exif.length ? view.getUint32(pointer, little) : Infinity;
  const end = start + 2 + ENTRY_BYTES * (start + 2 <= exif.length ? view.getUint16(start, little) : 0);
  for (let at = start + 2; at + ENTRY_BYTES <= Math.min(end, exif.length); at += ENTRY_BYTES)
    entries.set(view.getUint16(at, little), at);
  return { entries, end };
}

export function exifOrientation(exif: Uint8Array = new Uint8Array(0)): number {
  const at = directoryAt(exif, 4).entries.get(TAGS.orientation);
  return at === undefined ? 1 : viewOf(exif).getUint16(at + 8, isLittle(exif));
}

/** A copy that describes the picture once it has been turned upright. */
export function uprightExif(stored: Uint8Array): Uint8Array {
  const [exif, orientation] = [Uint8Array.from(stored), exifOrientation(stored)];
  if (!(orientation >= 2 && orientation <= 8)) return exif;
  const [view, little, { entries, end }] = [viewOf(exif), isLittle(exif), directoryAt(exif, 4)];
  view.setUint16(entries.get(TAGS.orientation)! + 8, 1, little);
  // The next directory is the thumbnail, which was not turned.
  exif.fill(0, end, end + 4);
  const details = directoryAt(exif, (entries.get(TAGS.details) ?? Infinity) + 8).entries;
  const [width, height] = [details.get(TAGS.width), details.get(TAGS.height)];
  if (orientation >= 5 && width !== undefined && height !== undefined) {
    exif.set(stored.subarray(height + 2, height + ENTRY_BYTES), width + 2);
    exif.set(stored.subarray(width + 2, width + ENTRY_BYTES), height + 2);
  }
  return exif;
}
