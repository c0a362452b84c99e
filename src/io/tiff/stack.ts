/** How ImageJ, OME and tifffile say what a TIFF's pages are. */
import { product } from '../../base/vectors.js';
import { isOme, seriesOf, type Series } from './ome.js';

export interface Stack {
  shape: number[];
  /** A letter for each axis, slowest first. */
  axes: string;
}

export const isImageJ = (description: string): boolean => description.startsWith('ImageJ=');

const imageJCount = (description: string, key: string): number =>
  isImageJ(description) ? Number(new RegExp(`^${key}=(\\d+)`, 'm').exec(description)?.[1] ?? 1) : 1;

/** The shape of the array that tifffile was given, and its axes if it was told them. */
export function shapedOf(description: string): { shape: number[]; axes?: string } | undefined {
  const shape = description.startsWith('{')
    ? /"shape": \[([\d, ]{1,200})\]/.exec(description)?.[1].split(',').map(Number)
    : undefined;
  return shape && { shape, axes: /"axes": "(\w+)"/.exec(description)?.[1] };
}

/** ImageJ and tifffile may describe only the first page, of `size` values, and lay the others right behind it. */
export function impliedPages(description: string, size: number): number {
  const shape = /"truncated": true/.test(description) ? shapedOf(description)?.shape : undefined;
  return Math.max(shape ? Math.floor(product(shape) / size) : imageJCount(description, 'images'), 1);
}

export function toStack(lengths: Series['lengths']): Stack {
  const long = lengths.filter(([, length]) => length > 1);
  return { shape: long.map(([, length]) => length), axes: long.map(([axis]) => axis).join('') };
}

/** Series of one shape lie along a first axis, which is kept apart as time is. */
export const stackOfSeries = (series: Series[]): Stack => toStack([['T', series.length], ...series[0].lengths]);

/** The axes that this many planes run along. `pageShape` is the shape of one. */
export function stackOf(description: string, planes: number, pageShape: number[]): Stack {
  const series = isOme(description) ? seriesOf(description, planes, pageShape[2] ?? 1) : [];
  const shaped = shapedOf(description);
  let stack = toStack(
    Object.entries({ T: 'frames', Z: 'slices', C: 'channels' }).map(([axis, key]) => [
      axis,
      imageJCount(description, key),
    ]),
  );
  if (series.length > 0) stack = stackOfSeries(series);
  if (shaped) {
    const outer = shaped.shape.slice(0, -pageShape.length);
    const axes = shaped.axes ?? 'Z'.padStart(outer.length, 'T');
    stack = toStack(outer.map((length, k) => [/[ZC]/.test(axes[k]) ? axes[k] : 'T', length]));
  }
  return product(stack.shape) === planes ? stack : toStack([['Z', planes]]);
}
