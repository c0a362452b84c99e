/** One array of an HDF5 file: the one that is named, a scan, or the only one. MATLAB's -v7.3 files are HDF5 too. */
import { chooseMember, type DecodeOptions, type DenseArray, type OpenArray } from '../decoded.js';
import { asMatlabArray } from '../matlab.js';
import type { Scratch } from '../paged.js';
import type { Hdf5File } from './file.js';
import { scanIn, type Take } from './scan.js';

function fromMatlab(file: Hdf5File, member?: string): DenseArray {
  const isInside = (path: string): boolean =>
    path.startsWith('/#') || file.attribute(path.replace(/\/\w+$/, '/'), 'MATLAB_sparse') !== '';
  const isVariable = ({ path, shape }: { path: string; shape?: number[] }): boolean =>
    !isInside(path) && (shape !== undefined || file.attribute(path, 'MATLAB_sparse') !== '');
  const names = file.entries.filter(isVariable).map(({ path }) => path.slice(1).replaceAll('/', '.'));
  const name = chooseMember(names, member?.replace(/^\//, '').replaceAll('/', '.'));
  const path = `/${name.replaceAll('.', '/')}`;
  if (file.attribute(path, 'MATLAB_sparse'))
    throw new Error(`"${name}" is sparse; save it again with save('FILE', '-v7')`);
  if (file.attribute(path, 'MATLAB_class') === 'char') throw new Error(`"${name}" is text, not an array of numbers`);
  if (file.attribute(path, 'MATLAB_empty')) throw new Error(`"${name}" is empty`);
  const { data, shape } = file.read(path);
  return asMatlabArray(data, shape.toReversed());
}

function arrayIn<T extends DenseArray | OpenArray>(
  file: Hdf5File,
  member: string | undefined,
  take: Take<T>,
): T | DenseArray {
  const variables = file.entries.filter(({ path }) => path.lastIndexOf('/') === 0);
  if (variables.some(({ path }) => file.attribute(path, 'MATLAB_class'))) return fromMatlab(file, member);
  const wanted = member?.replace(/^\/?/, '/');
  if (wanted && (file.missingFileOf(wanted) || file.entries.some(({ path, shape }) => shape && path === wanted)))
    return take(wanted);
  const names = file.entries.filter(({ isNumbers, shape }) => isNumbers && shape!.length > 0).map(({ path }) => path);
  return (wanted === undefined ? scanIn(file, take) : undefined) ?? take(chooseMember(names, wanted));
}

/** It closes the file. */
export function decodeHdf5(file: Hdf5File, { member }: DecodeOptions = {}): DenseArray {
  try {
    return arrayIn(file, member, (path, picked) => file.read(path, picked));
  } finally {
    file.close();
  }
}

/** A stack stays in the file, which must stay open. */
export const openHdf5 = (file: Hdf5File, member: string | undefined, scratch: () => Scratch): DenseArray | OpenArray =>
  arrayIn(file, member, (path, picked) => file.open(path, scratch, picked));
