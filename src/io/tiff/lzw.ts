/** TIFF's LZW and PackBits. Each fills `out`, stops when that is full, and returns how much it wrote. */
import { damaged } from '../decoded.js';

const [CLEAR, END, MOST_CODES] = [256, 257, 4096];
/** Each string is a stretch of what has been written already. */
const [starts, lengths] = [new Uint32Array(MOST_CODES), new Uint16Array(MOST_CODES)];

export function decodeLzw(bytes: Uint8Array, out: Uint8Array): number {
  // Early writers packed the low bits first, and widened their codes one later.
  const isOld = bytes[0] === 0 && (bytes[1] & 1) === 1;
  let [written, last, next, width, at, held, bits] = [0, 0, END + 1, 9, 0, 0, 0];
  while (written < out.length) {
    for (; bits < width && at < bytes.length; bits += 8)
      held = isOld ? held | (bytes[at++] << bits) : (held << 8) | bytes[at++];
    if ((bits -= width) < 0) break;
    const code = (isOld ? held : held >> bits) & ((1 << width) - 1);
    if (isOld) held >>= width;
    if (code === END) break;
    if (code === CLEAR) {
      [last, next, width] = [0, END + 1, 9];
      continue;
    }
    if (last > 0 && next < MOST_CODES) {
      starts[next] = written - last;
      lengths[next++] = last + 1;
      if (next + Number(!isOld) === 1 << width && width < 12) width++;
    }
    if (code >= next) throw damaged();
    last = code < CLEAR ? 1 : lengths[code];
    if (code < CLEAR) out[written++] = code;
    else
      for (let from = starts[code], end = Math.min(written + last, out.length); written < end;)
        out[written++] = out[from++];
  }
  return written;
}

export function decodePackBits(bytes: Uint8Array, out: Uint8Array): number {
  let written = 0;
  for (let at = 0; at + 1 < bytes.length && written < out.length;) {
    const header = bytes[at++];
    if (header > 128) out.fill(bytes[at++], written, (written += 257 - header));
    if (header >= 128) continue;
    const copied = bytes.subarray(at, (at += header + 1)).subarray(0, out.length - written);
    out.set(copied, written);
    written += copied.length;
  }
  return Math.min(written, out.length);
}
