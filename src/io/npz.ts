/** SciPy's sparse .npz, or a NumPy .npz that holds one array. */
import { unzipSync, zipSync } from 'fflate';
import { messageOf } from '../errors.js';
import { LIMITS } from '../problem/limits.js';
import { readCsr, transpose } from '../problem/sparse.js';
import type { CsrMatrix } from '../problem/types.js';
import { claimedSize, DEFLATE_RATIO, type DenseArray } from './decoded.js';
import { decodeNpy, splitNpy } from './npy.js';
import { fromCoordinates, toCsrMatrix } from './sparse.js';

function unzip(bytes: Uint8Array): Record<string, Uint8Array> {
  const plausible = Math.min(DEFLATE_RATIO * bytes.length, 8 * LIMITS.matrixEntries);
  try {
    return unzipSync(bytes, {
      filter({ name, originalSize }) {
        if (originalSize > plausible) throw new Error(`${name} claims ${originalSize} bytes, past the limit`);
        return name.endsWith('.npy');
      },
    });
  } catch (error) {
    throw new Error(`the archive is truncated or damaged (${messageOf(error)})`, { cause: error });
  }
}

export function decodeNpz(bytes: Uint8Array): DenseArray | CsrMatrix {
  const members = unzip(bytes);
  const names = Object.keys(members);
  if (!members['format.npy']) {
    if (names.length === 1) return decodeNpy(members[names[0]]);
    throw new Error(`it holds ${names.length} arrays (${names.join(', ')}); save the one you mean as .npy`);
  }
  const member = (name: string): DenseArray['data'] => {
    if (!members[`${name}.npy`]) throw new Error(`the sparse matrix has no ${name} array`);
    return decodeNpy(members[`${name}.npy`]).data;
  };
  const format = String.fromCharCode(...splitNpy(members['format.npy']).body.subarray(0, 16).filter(Boolean));
  if (!['csr', 'csc', 'coo'].includes(format))
    throw new Error(`sparse format "${format}" is not read; save it with .tocsr()`);
  const shape = [...member('shape')];
  if (shape.length !== 2) throw new Error('the sparse array must have 2 axes');
  for (const length of shape) claimedSize([length]);
  const data = member('data');
  if (format === 'coo') {
    const both = members['coords.npy'] && member('coords');
    const [rowOf, colOf] = both
      ? [both.subarray(0, data.length), both.subarray(data.length)]
      : [member('row'), member('col')];
    return fromCoordinates(shape[0], shape[1], rowOf, colOf, data);
  }
  const compressed = { shape, indptr: member('indptr'), indices: member('indices'), data };
  return format === 'csr'
    ? compressed
    : toCsrMatrix(transpose(readCsr({ ...compressed, shape: shape.reverse() }, 'csc')));
}

/** Packs named files into one download. */
export function encodeZip(files: ReadonlyMap<string, Uint8Array>): Uint8Array {
  return zipSync(Object.fromEntries(files), { level: 1 });
}
