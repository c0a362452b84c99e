/** Animated PNG. Each frame is a plain PNG's data, drawn over or in place of a part of the one before. */
import { product } from '../base/vectors.js';
import { claimedSize, concat, MOST_IMAGE_VALUES, viewOf, type DecodeOptions, type DenseArray } from './decoded.js';
import { upright } from './pixels.js';
import { assemble, bodyOf, chunkOf, hasType, splitChunks } from './png-chunks.js';
import { decodePng, encodePng, orientationOf } from './png.js';
import type { Warn } from './samples.js';

const [CONTROL_BYTES, CLEAR, RESTORE, OVER] = [26, 1, 2, 1];

interface Stored {
  /** The frame's fcTL. */
  control: DataView;
  parts: Uint8Array[];
}

/** A still picture that comes before the first control is only for viewers that cannot play, and is no frame. */
function framesIn(chunks: Uint8Array[]): Stored[] {
  const frames: Stored[] = [];
  for (const chunk of chunks) {
    if (hasType(chunk, 'fcTL')) frames.push({ control: viewOf(bodyOf(chunk)), parts: [] });
    if (hasType(chunk, 'IDAT', 'fdAT'))
      frames.at(-1)?.parts.push(bodyOf(chunk).subarray(hasType(chunk, 'fdAT') ? 4 : 0));
  }
  if (frames.some(({ control, parts }) => control.byteLength < CONTROL_BYTES || parts.length === 0))
    throw new Error('a frame of its animation is damaged');
  return frames;
}

function decodeFrame(chunks: Uint8Array[], { control, parts }: Stored): DenseArray {
  const header = Uint8Array.from(bodyOf(chunks[0]));
  for (const at of [0, 4]) viewOf(header).setUint32(at, control.getUint32(4 + at));
  const shared = chunks.filter((chunk) => hasType(chunk, 'PLTE', 'tRNS'));
  return decodePng(assemble([chunkOf('IHDR', header), ...shared, chunkOf('IDAT', concat(parts)), chunks.at(-1)!]));
}

/** Every frame as it is shown, along a first axis of time. `still` is the file's plain picture. */
function composite(
  chunks: Uint8Array[],
  frames: Stored[],
  still: DenseArray,
): { data: Float64Array; alpha: Float64Array } {
  const [[width, height], colours] = [[8, 12].map((at) => viewOf(chunks[0]).getUint32(at)), still.shape[2] ?? 1];
  const [pixels, size] = [height * width, claimedSize([frames.length, ...still.shape], MOST_IMAGE_VALUES)];
  const [data, alpha] = [new Float64Array(size), new Float64Array(size / colours)];
  const canvas = { data: new Float64Array(pixels * colours), alpha: new Float64Array(pixels) };
  frames.forEach((frame, k) => {
    const [across, down, left, top] = [4, 8, 12, 16].map((at) => frame.control.getUint32(at));
    if (left + across > width || top + down > height) throw new Error(`frame ${k + 1} reaches past the picture`);
    const [part, disposal, blend] = [
      decodeFrame(chunks, frame),
      frame.control.getUint8(24),
      frame.control.getUint8(25),
    ];
    data.set(canvas.data, k * pixels * colours);
    alpha.set(canvas.alpha, k * pixels);
    for (let own = 0; own < down * across; own++) {
      const pixel = (top + Math.floor(own / across)) * width + left + (own % across);
      const [at, above] = [k * pixels + pixel, part.origin?.alpha?.[own] ?? 1];
      const below = blend === OVER ? (1 - above) * alpha[at] : 0;
      alpha[at] = above + below;
      if (disposal !== RESTORE) canvas.alpha[pixel] = disposal === CLEAR ? 0 : alpha[at];
      for (let c = 0, i = at * colours; c < colours; c++, i++) {
        const value = part.data[own * colours + c];
        data[i] = below > 0 ? (above * value + below * data[i]) / alpha[at] : value;
        if (disposal !== RESTORE) canvas.data[pixel * colours + c] = disposal === CLEAR ? 0 : data[i];
      }
    }
  });
  // The frames are turned as the plain picture was.
  for (const [values, depth] of [
    [data, colours],
    [alpha, 1],
  ] as const) {
    for (let at = 0, length = pixels * depth; at < values.length; at += length)
      values.set(
        upright({ data: values.subarray(at, at + length), shape: [height, width, depth] }, orientationOf(chunks)).data,
        at,
      );
  }
  return { data, alpha };
}

/** An animation is read whole under `frames`, and else as its plain picture, with a note. */
export function decodeAnyPng(bytes: Uint8Array, options: DecodeOptions): DenseArray {
  const [still, chunks] = [decodePng(bytes), splitChunks(bytes)];
  const control = chunks.find((chunk) => hasType(chunk, 'acTL'));
  const frames = control ? framesIn(chunks) : [];
  if (frames.length < 2) return still;
  const delays = frames.map((frame): [number, number] => [frame.control.getUint16(20), frame.control.getUint16(22)]);
  const { alpha: _, ...origin } = { ...still.origin, animation: { delays, plays: viewOf(control!).getUint32(12) } };
  if (!options.frames) {
    const notes = [
      ...(origin.notes ?? []),
      `it is an animation of ${frames.length} frames, of which only the first was read`,
    ];
    return { ...still, origin: { ...still.origin, ...origin, notes } };
  }
  const hasCover =
    chunks.findIndex((chunk) => hasType(chunk, 'IDAT')) < chunks.findIndex((chunk) => hasType(chunk, 'fcTL'));
  if (hasCover) origin.unread = [...(origin.unread ?? []), 'still picture for viewers that cannot play it'];
  const [{ shape }, { data, alpha }] = [still, composite(chunks, frames, still)];
  return {
    data,
    shape: [frames.length, ...shape],
    depth: still.depth,
    origin: { ...origin, axes: shape.length > 2 ? 'TYXS' : 'TYX', ...(alpha.some((value) => value < 1) && { alpha }) },
  };
}

/** What was read as an animation is written as one, in whole frames. */
export function encodeAnyPng(array: DenseArray, warn: Warn): Uint8Array {
  const { animation, ...origin } = array.origin ?? {};
  const [count, ...shape] = array.shape;
  if (!animation || array.shape.length !== origin.axes?.length || count !== animation.delays.length)
    return encodePng(array, warn);
  const [length, pixels, warnings] = [product(shape), shape[0] * shape[1], new Set<string>()];
  const words = (...values: number[]): Uint8Array =>
    Uint8Array.from(values.flatMap((value) => [24, 16, 8, 0].map((shift) => value >>> shift)));
  let sequence = 0;
  const chunks = animation.delays.flatMap(([numerator, denominator], k) => {
    const data = array.data.subarray(k * length, (k + 1) * length);
    const alpha = origin.alpha?.subarray(k * pixels, (k + 1) * pixels);
    const own = splitChunks(
      encodePng({ ...array, data, shape, origin: { ...origin, alpha } }, (text) => warnings.add(text)),
    );
    const pictured = concat(own.filter((chunk) => hasType(chunk, 'IDAT')).map(bodyOf));
    const place = words(sequence++, shape[1], shape[0], 0, 0, (numerator << 16) | denominator);
    const control = chunkOf('fcTL', concat([place, new Uint8Array(2)]));
    if (k > 0) return [control, chunkOf('fdAT', concat([words(sequence++), pictured]))];
    const lead = own.filter((chunk) => !hasType(chunk, 'IDAT', 'IEND'));
    return [...lead, chunkOf('acTL', words(count, animation.plays)), control, chunkOf('IDAT', pictured)];
  });
  warnings.forEach((text) => warn(text));
  return assemble([...chunks, chunkOf('IEND', new Uint8Array(0))]);
}
