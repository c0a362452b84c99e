/** SciPy's sparse .npz, or one array of a NumPy .npz. */
import { Unzip, unzipSync, zipSync, type UnzipDecoder } from 'fflate';
import { messageOf } from '../base/errors.js';
import { readCsr, transpose } from '../problem/sparse.js';
import type { CsrMatrix } from '../problem/types.js';
import { chooseMember, claimedSize, concat, type DecodeOptions, type DenseArray } from './decoded.js';
import { inflateStart, inflateWhole } from './inflate.js';
import { declaredLength, decodeNpy, splitNpy } from './npy.js';
import { fromCoordinates, toCsrMatrix } from './sparse.js';

/** A version 1 header is no longer. */
const HEADER_BYTES = 2 ** 16 + 10;
const DEFLATE = 8;

/** Hands a member over still compressed, as only its own header says how far it may inflate. */
class KeepDeflated implements UnzipDecoder {
  static compression = DEFLATE;
  ondata!: UnzipDecoder['ondata'];
  push(data: Uint8Array, isLast: boolean): void {
    this.ondata(null, data as Uint8Array<ArrayBuffer>, isLast);
  }
}

/** A function for each member, which gives its bytes. */
function unzip(bytes: Uint8Array): Map<string, () => Uint8Array> {
  const members = new Map<string, () => Uint8Array>();
  try {
    const deflated = new Set<string>();
    const stored = unzipSync(bytes, {
      filter: ({ name, compression }) => name.endsWith('.npy') && !(compression === DEFLATE && deflated.add(name)),
    });
    for (const [name, member] of Object.entries(stored)) members.set(name.slice(0, -4), () => member);
    const archive = new Unzip((file) => {
      if (!deflated.has(file.name)) return;
      const pieces: Uint8Array[] = [];
      file.ondata = (_, piece) => void (piece && pieces.push(piece));
      file.start();
      members.set(file.name.slice(0, -4), () => {
        const packed = concat(pieces);
        return inflateWhole(packed, 'raw', declaredLength(inflateStart(packed, 'raw', HEADER_BYTES)));
      });
    });
    archive.register(KeepDeflated);
    if (deflated.size > 0) archive.push(bytes, true);
    if ([...deflated].some((name) => !members.has(name.slice(0, -4)))) throw new Error('a member is missing');
  } catch (error) {
    throw new Error(`the archive is truncated or damaged (${messageOf(error)})`, { cause: error });
  }
  return members;
}

export function decodeNpz(bytes: Uint8Array, { member: wanted }: DecodeOptions = {}): DenseArray | CsrMatrix {
  const members = unzip(bytes);
  if (wanted !== undefined || !members.has('format'))
    return decodeNpy(members.get(chooseMember([...members.keys()], wanted))!());
  const member = (name: string): DenseArray['data'] => {
    if (!members.has(name)) throw new Error(`the sparse matrix has no ${name} array`);
    return decodeNpy(members.get(name)!()).data;
  };
  const format = String.fromCharCode(...splitNpy(members.get('format')!()).body.subarray(0, 16).filter(Boolean));
  if (!['csr', 'csc', 'coo'].includes(format))
    throw new Error(`sparse format "${format}" is not read; save it with .tocsr()`);
  const shape = [...member('shape')];
  if (shape.length !== 2) throw new Error('the sparse array must have 2 axes');
  for (const length of shape) claimedSize([length]);
  const data = member('data');
  if (format === 'coo') {
    const both = members.has('coords') && member('coords');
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
