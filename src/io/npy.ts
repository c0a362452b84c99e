/** NumPy's .npy format, versions 1 to 3. */
import { LIMITS } from '../problem/limits.js';
import type { Floats } from '../problem/model.js';
import { claimedSize, concat, startsWith, truncated, viewOf, type DenseArray } from './decoded.js';

export const NPY_MAGIC = '\x93NUMPY';

type Reader = (view: DataView, at: number, little: boolean) => number;

const half: Reader = (view, at, little) => {
  const bits = view.getUint16(at, little);
  const [sign, exponent, fraction] = [bits >> 15 ? -1 : 1, (bits >> 10) & 31, bits & 1023];
  if (exponent === 31) return fraction ? NaN : sign * Infinity;
  return sign * (exponent ? 1024 + fraction : 2 * fraction) * 2 ** (exponent - 25);
};

/** x86's 80-bit long double, padded to 16 bytes. */
const extended: Reader = (view, at, little) => {
  const top = view.getUint16(at + (little ? 8 : 6), little);
  const significand = Number(view.getBigUint64(at + (little ? 0 : 8), little)) / 2 ** 63;
  if (top & 0x7fff && significand < 1) throw new Error('its long doubles are not in x86 format; save it as float64');
  if ((top & 0x7fff) === 0x7fff && significand > 1) return NaN;
  return (top >> 15 ? -1 : 1) * significand * 2 ** ((top & 0x7fff) - 16383);
};

const READERS: Record<string, Reader> = {
  b1: (view, at) => Number(view.getUint8(at) !== 0),
  i1: (view, at) => view.getInt8(at),
  u1: (view, at) => view.getUint8(at),
  i2: (view, at, little) => view.getInt16(at, little),
  u2: (view, at, little) => view.getUint16(at, little),
  i4: (view, at, little) => view.getInt32(at, little),
  u4: (view, at, little) => view.getUint32(at, little),
  i8: (view, at, little) => Number(view.getBigInt64(at, little)),
  u8: (view, at, little) => Number(view.getBigUint64(at, little)),
  f2: half,
  f4: (view, at, little) => view.getFloat32(at, little),
  f8: (view, at, little) => view.getFloat64(at, little),
  f16: extended,
};

export function splitNpy(bytes: Uint8Array): { header: string; body: Uint8Array } {
  if (!startsWith(bytes, NPY_MAGIC)) throw new Error('it is not a .npy file');
  if (bytes.length < 12) throw truncated('it ends inside its header');
  const view = viewOf(bytes);
  const [start, length] = bytes[6] === 1 ? [10, view.getUint16(8, true)] : [12, view.getUint32(8, true)];
  if (start + length > bytes.length) throw truncated('it ends inside its header');
  return {
    header: new TextDecoder().decode(bytes.subarray(start, start + length)),
    body: bytes.subarray(start + length),
  };
}

/** Reorders column-major values to row-major. */
export function fromFortranOrder<T extends Floats>(values: T, shape: readonly number[]): T {
  const ordered = values.slice() as T;
  const index = shape.map(() => 0);
  const strides = shape.map((_, axis) => shape.slice(axis + 1).reduce((a, b) => a * b, 1));
  for (let from = 0, to = 0; from < values.length; from++) {
    ordered[to] = values[from];
    for (let axis = 0; axis < shape.length; axis++) {
      to += strides[axis];
      if (++index[axis] < shape[axis]) break;
      to -= strides[axis] * shape[axis];
      index[axis] = 0;
    }
  }
  return ordered;
}

export function decodeNpy(bytes: Uint8Array): DenseArray {
  const { header, body } = splitNpy(bytes);
  const [, order, type] = /descr['"]:\s*['"]([<>|=]?)(\w+)/.exec(header) ?? [];
  const lengths = /shape['"]:\s*\(([^)]*)\)/.exec(header)?.[1];
  if (lengths === undefined) throw new Error('its header has no shape');
  if (!Object.hasOwn(READERS, type)) throw new Error(`its dtype (${type ?? 'structured'}) is not a real number type`);
  const shape = (lengths.match(/[^,\sL]+/g) ?? []).map(Number);
  const size = claimedSize(shape, LIMITS.matrixEntries);
  const width = Number(type.slice(1));
  if (body.length < size * width) throw truncated(`it has ${body.length} of ${size * width} bytes of data`);

  const data = type === 'f4' || width <= 2 ? new Float32Array(size) : new Float64Array(size);
  if (order !== '>' && (type === 'f4' || type === 'f8')) {
    new Uint8Array(data.buffer).set(body.subarray(0, size * width));
  } else {
    const [read, view] = [READERS[type], viewOf(body)];
    for (let i = 0; i < size; i++) data[i] = read(view, i * width, order !== '>');
  }
  return { data: /fortran_order['"]:\s*True/.test(header) ? fromFortranOrder(data, shape) : data, shape };
}

export function encodeNpy({ data, shape }: DenseArray): Uint8Array {
  const tuple = `(${shape.join(', ')}${shape.length === 1 ? ',' : ''})`;
  const fields = `{'descr': '<f${data.BYTES_PER_ELEMENT}', 'fortran_order': False, 'shape': ${tuple}, }`;
  const header = `${fields.padEnd(Math.ceil((fields.length + 11) / 64) * 64 - 11)}\n`;
  const prefix = `${NPY_MAGIC}\x01\x00${String.fromCharCode(header.length & 255, header.length >> 8)}${header}`;
  const body = new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
  return concat([Uint8Array.from(prefix, (letter) => letter.charCodeAt(0)), body]);
}
