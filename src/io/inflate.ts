/** Inflation in steps, so that a stream can be stopped as soon as it outgrows what its header declares. */
import { Gunzip, Inflate, Unzlib } from 'fflate';
import { concat } from './decoded.js';

const INFLATERS = { raw: Inflate, zlib: Unzlib, gzip: Gunzip };
/** One step then yields at most 17 MB. */
const STEP_BYTES = 2 ** 14;
/** Writers pad a little. */
const SLACK_BYTES = 2 ** 16;

export type Wrapping = keyof typeof INFLATERS;

/** Returns a function that takes each piece of the stream in turn. */
export function inflater(wrapping: Wrapping): (bytes: Uint8Array, isLast: boolean) => Generator<Uint8Array> {
  const ready: Uint8Array[] = [];
  const stream = new INFLATERS[wrapping]((piece: Uint8Array) => void ready.push(piece));
  return function* (bytes, isLast) {
    for (let at = 0; at === 0 || at < bytes.length; at += STEP_BYTES) {
      try {
        stream.push(bytes.subarray(at, at + STEP_BYTES), isLast && at + STEP_BYTES >= bytes.length);
      } catch (error) {
        throw new Error('its compressed data is truncated or damaged', { cause: error });
      }
      yield* ready.splice(0);
    }
  };
}

export function* inflateAtMost(bytes: Uint8Array, wrapping: Wrapping, declared: number): Generator<Uint8Array> {
  let length = 0;
  for (const piece of inflater(wrapping)(bytes, true)) {
    if ((length += piece.length) > declared + SLACK_BYTES) {
      throw new Error(`its data inflates past the ${declared} bytes that its header declares`);
    }
    yield piece;
  }
}

export const inflateWhole = (bytes: Uint8Array, wrapping: Wrapping, declared: number): Uint8Array =>
  concat([...inflateAtMost(bytes, wrapping, declared)]);

/** At least `length` bytes, unless the stream is shorter: enough to read a header. */
export function inflateStart(bytes: Uint8Array, wrapping: Wrapping, length: number): Uint8Array {
  const pieces: Uint8Array[] = [];
  let held = 0;
  for (const piece of inflater(wrapping)(bytes, false)) {
    pieces.push(piece);
    if ((held += piece.length) >= length) break;
  }
  return concat(pieces);
}
