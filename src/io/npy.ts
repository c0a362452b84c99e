/** NumPy's .npy format, versions 1 to 3. */
import { LIMITS } from '../problem/limits.js';
import type { Floats } from '../problem/model.js';
import { ascii, claimedSize, concat, startsWith, truncated, viewOf, type DenseArray } from './decoded.js';
import { bytesOf, READERS } from './samples.js';

export const NPY_MAGIC = '\x93NUMPY';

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

/** The length of the whole file, going by its start. */
export function declaredLength(start: Uint8Array): number {
  const { header, body } = splitNpy(start);
  const [, kind, width] = /descr['"]:\s*['"][<>|=]?([a-z])(\d+)/i.exec(header) ?? [];
  const shape = (/shape['"]:\s*\(([^)]*)\)/.exec(header)?.[1].match(/[^,\sL]+/g) ?? []).map(Number);
  if (!kind) throw new Error('its dtype is not a real number type');
  return (
    start.length -
    body.length +
    claimedSize(shape, LIMITS.matrixEntries) * Math.min(Number(width), 16) * (kind === 'U' ? 4 : 1)
  );
}

export function describeNpy(bytes: Uint8Array): {
  start: number;
  shape: number[];
  type: string;
  isLittle: boolean;
  isFortran: boolean;
} {
  const { header, body } = splitNpy(bytes);
  const [, order, type] = /descr['"]:\s*['"]([<>|=]?)(\w+)/.exec(header) ?? [];
  const lengths = /shape['"]:\s*\(([^)]*)\)/.exec(header)?.[1];
  if (lengths === undefined) throw new Error('its header has no shape');
  if (!Object.hasOwn(READERS, type)) throw new Error(`its dtype (${type ?? 'structured'}) is not a real number type`);
  const shape = (lengths.match(/[^,\sL]+/g) ?? []).map(Number);
  const isFortran = /fortran_order['"]:\s*True/.test(header);
  return { start: bytes.length - body.length, shape, type, isLittle: order !== '>', isFortran };
}

export function decodeNpy(bytes: Uint8Array): DenseArray {
  const { start, shape, type, isLittle, isFortran } = describeNpy(bytes);
  const [body, size] = [bytes.subarray(start), claimedSize(shape, LIMITS.matrixEntries)];
  const width = Number(type.slice(1));
  if (body.length < size * width) throw truncated(`it has ${body.length} of ${size * width} bytes of data`);

  if (body.length > size * width && startsWith(body, NPY_MAGIC, size * width))
    throw new Error('it holds several arrays, one after another; save each by itself');
  const data = type === 'f4' || width <= 2 ? new Float32Array(size) : new Float64Array(size);
  if (isLittle && (type === 'f4' || type === 'f8')) {
    new Uint8Array(data.buffer).set(body.subarray(0, size * width));
  } else {
    const [read, view] = [READERS[type], viewOf(body)];
    for (let i = 0; i < size; i++) data[i] = read(view, i * width, isLittle);
  }
  return { data: isFortran ? fromFortranOrder(data, shape) : data, shape };
}

/** What stands before floats of this width. */
export function npyLead(shape: number[], width: number): Uint8Array {
  const tuple = `(${shape.join(', ')}${shape.length === 1 ? ',' : ''})`;
  const fields = `{'descr': '<f${width}', 'fortran_order': False, 'shape': ${tuple}, }`;
  const header = `${fields.padEnd(Math.ceil((fields.length + 11) / 64) * 64 - 11)}\n`;
  const prefix = `${NPY_MAGIC}\x01\x00${String.fromCharCode(header.length & 255, header.length >> 8)}${header}`;
  return ascii(prefix);
}

export const encodeNpy = ({ data, shape }: DenseArray): Uint8Array =>
  concat([npyLead(shape, data.BYTES_PER_ELEMENT), bytesOf(data)]);
