import { LIMITS } from '../problem/limits.js';
import type { Floats } from '../problem/model.js';
import { product } from '../problem/vectors.js';

/** Bits per sample of an image file. */
export type Depth = 8 | 16 | 'float';

export interface DenseArray {
  data: Floats;
  shape: number[];
  /** Present for images, so that a result can be written at the same depth. */
  depth?: Depth;
}

/** Refuses a size that a header claims, before anything is allocated for it. */
export function claimedSize(shape: readonly number[], limit: number = LIMITS.vectorLength): number {
  const size = product(shape);
  if (!shape.every((length) => Number.isInteger(length) && length >= 0))
    throw new Error('its header has no valid size');
  if (size > limit) throw new Error(`its size, ${shape.join(' × ')}, is past the limit of ${limit} entries`);
  return size;
}

export const truncated = (detail: string): Error => new Error(`the file is truncated: ${detail}`);

/** The most that Deflate can expand. */
export const DEFLATE_RATIO = 1040;

export const viewOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);

export function startsWith(bytes: Uint8Array, magic: string, at = 0): boolean {
  return [...magic].every((letter, i) => bytes[at + i] === letter.charCodeAt(0));
}

export function concat(parts: readonly Uint8Array[]): Uint8Array {
  const joined = new Uint8Array(parts.reduce((total, part) => total + part.length, 0));
  let at = 0;
  for (const part of parts) {
    joined.set(part, at);
    at += part.length;
  }
  return joined;
}
