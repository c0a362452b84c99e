/** How ImageJ, OME and tifffile say what a TIFF's pages are. */
import { product } from '../../base/vectors.js';

export interface Stack {
  shape: number[];
  /** A letter for each axis, slowest first. */
  axes: string;
}

export const imageJCount = (description: string, key: string): number =>
  description.startsWith('ImageJ=') ? Number(new RegExp(`^${key}=(\\d+)`, 'm').exec(description)?.[1] ?? 1) : 1;

export const isOme = (description: string): boolean => /<(\w+:)?OME\b/.test(description);

/** The axes that the pages run along. `pageShape` is the shape of one. */
export function stackOf(description: string, pages: number, pageShape: number[]): Stack {
  let lengths: [string, number][] = Object.entries({ T: 'frames', Z: 'slices', C: 'channels' }).map(([axis, key]) => [
    axis,
    imageJCount(description, key),
  ]);
  if (isOme(description)) {
    const size = (axis: string): number => Number(new RegExp(`\\bSize${axis}=["'](\\d+)`).exec(description)?.[1] ?? 1);
    const order = /DimensionOrder=["']XY([ZCT]{3})/.exec(description)?.[1] ?? 'CZT';
    lengths = [...order].reverse().map((axis) => [axis, size(axis) / (axis === 'C' ? (pageShape[2] ?? 1) : 1)]);
  }
  const shape = /^\{.*"shape": \[([\d, ]+)\]/.exec(description)?.[1].split(',').map(Number).slice(0, -pageShape.length);
  if (shape) {
    const axes = /"axes": "(\w+)"/.exec(description)?.[1] ?? 'Z'.padStart(shape.length, 'T');
    lengths = shape.map((length, k) => [/[ZC]/.test(axes[k]) ? axes[k] : 'T', length]);
  }
  if (product(lengths.map(([, length]) => length)) !== pages) lengths = [['Z', pages]];
  lengths = lengths.filter(([, length]) => length > 1);
  return { shape: lengths.map(([, length]) => length), axes: lengths.map(([axis]) => axis).join('') };
}
