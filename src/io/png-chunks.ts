/** A PNG is a signature and then chunks, each with a length, a type, a body and a checksum. */
import { ascii, concat, startsWith, truncated, viewOf } from './decoded.js';

export const PNG_MAGIC = '\x89PNG\r\n\x1a\n';

const CHECKSUMS = Int32Array.from({ length: 256 }, (_, byte) => {
  for (let bit = 0; bit < 8; bit++) byte = (byte >>> 1) ^ (byte & 1 ? 0xedb88320 : 0);
  return byte;
});

export function chunkOf(type: string, body: Uint8Array): Uint8Array {
  const chunk = concat([new Uint8Array(4), ascii(type), body, new Uint8Array(4)]);
  let checksum = -1;
  for (let i = 4; i < chunk.length - 4; i++) checksum = (checksum >>> 8) ^ CHECKSUMS[(checksum ^ chunk[i]) & 255];
  viewOf(chunk).setUint32(0, body.length);
  viewOf(chunk).setUint32(chunk.length - 4, ~checksum);
  return chunk;
}

export const hasType = (chunk: Uint8Array, ...types: string[]): boolean =>
  types.some((type) => startsWith(chunk, type, 4));

export const bodyOf = (chunk: Uint8Array): Uint8Array => chunk.subarray(8, -4);

/** Each chunk whole. */
export function splitChunks(bytes: Uint8Array): Uint8Array[] {
  const chunks: Uint8Array[] = [];
  for (let at = PNG_MAGIC.length; !chunks.length || !hasType(chunks[chunks.length - 1], 'IEND');) {
    const end = at + 12 + (at + 12 <= bytes.length ? viewOf(bytes).getUint32(at) : 0);
    if (end > bytes.length) throw truncated('it ends before its last chunk');
    chunks.push(bytes.subarray(at, (at = end)));
  }
  return chunks;
}

export const assemble = (chunks: Uint8Array[]): Uint8Array => concat([ascii(PNG_MAGIC), ...chunks]);
