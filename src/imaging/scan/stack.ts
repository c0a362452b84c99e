/** A scan's array and its flat and dark frames, each read as a stack of sinograms whatever its layout. */
import { showShape } from '../../base/messages.js';
import { asStored, isStored, type StoredArray } from '../../base/stored.js';
import { ProblemError, type ArrayInput } from '../../index.js';
import { checkValues, readShaped, type Picture } from '../arrays.js';
import { permute } from '../boxes.js';
import type { ScanOptions } from './options.js';

type Order = Pick<ScanOptions, 'projections' | 'transposed'>;

export interface Stack {
  /** [rows, detectors, views] */
  shape: number[];
  /** These rows, in that shape. It may be the caller's own array. */
  read(first: number, count: number): Promise<Picture>;
  expect: NonNullable<StoredArray['expect']>;
}

export function stackOf(stored: StoredArray, field: string, { projections, transposed }: Order): Stack {
  const [axis, order] = projections ? ([1, [1, 2, 0]] as const) : ([0, transposed ? [0, 2, 1] : [0, 1, 2]] as const);
  return {
    shape: order.map((each) => stored.shape[each]),
    async read(first, count) {
      const values = await stored.read(axis, first, count);
      checkValues(values, field, true);
      const data = values instanceof Float64Array ? values : new Float64Array(values);
      return permute({ data, shape: stored.shape.with(axis, count) }, [...order]);
    },
    expect: async (rows, onProgress) => (projections ? stored.expect?.(rows, onProgress) : undefined),
  };
}

function readWhole(input: ArrayInput, field: string): ReturnType<typeof readShaped> {
  const array = readShaped(input, field);
  checkValues(array.data, field, true);
  return array;
}

/** With three axes. */
export function readScanArray(input: ArrayInput | StoredArray, options: ScanOptions): StoredArray {
  const given = isStored(input) ? input : readWhole(input, 'sinogram');
  const { shape } = given;
  if (options.projections && shape.length !== 3)
    throw new ProblemError(
      'sinogram',
      `projections must be [angles, rows, columns], a frame for each angle, not ${showShape(shape)}`,
    );
  if (options.projections && options.transposed)
    throw new ProblemError('transposed', 'is for sinograms; projections are always [angles, rows, columns]');
  if (shape.length !== 3 && (shape.length !== 2 || isStored(given)))
    throw new ProblemError('sinogram', `must be [detectors, angles], or a stack of those, not ${showShape(shape)}`);
  if (isStored(given)) return given;
  if (options.projections || shape[2] !== 3) return asStored(given);
  if (given.data.every((value, i) => value === given.data[i - (i % 3)]))
    return asStored({ data: given.data.filter((_, i) => i % 3 === 0), shape: shape.slice(0, 2) });
  if (options.angles === undefined) throw new ProblemError('sinogram', 'is in colour; save it in grey');
  return asStored(given);
}

/** Frames stand where the views would. One row of them may serve every row of the scan. */
export function readFrames(
  options: ScanOptions,
  field: 'flat' | 'dark',
  [rows, detectors]: number[],
): Stack | undefined {
  const input = options[field];
  if (input === undefined) return undefined;
  const given = isStored(input) ? input : readWhole(input, field);
  const [{ shape }, stored] = [given, isStored(given) ? given : asStored(given)];
  if ([String(detectors), `${rows},${detectors}`].includes(String(shape)))
    return stackOf(stored, field, { projections: true });
  const frames = stackOf(stored, field, options);
  const [depth, length, count] = frames.shape;
  if (options.projections && (shape.length > 3 || depth !== rows || length !== detectors))
    throw new ProblemError(
      field,
      `must be [${rows}, ${detectors}] like a projection, or a stack of those, not ${showShape(shape)}`,
    );
  if (shape.length > 3 || length !== detectors || (depth !== 1 && depth !== rows)) {
    const layout = options.transposed ? `[frames, ${detectors}]` : `[${detectors}, frames]`;
    const hint =
      count === detectors ? '; transpose it' : '; if the sinogram has the other order, see --transposed (transposed)';
    throw new ProblemError(
      field,
      `must be ${layout} like the sinogram${rows > 1 ? `, or ${rows} of those` : ''}, not ${showShape(shape)}${hint}${rows > 1 ? '. For a frame at each angle, pass --projections (projections)' : ''}`,
    );
  }
  return frames;
}
