// Writes the files of scanners and of MATLAB, by their published layouts.
import { readFileSync, writeFileSync } from 'node:fs';
import h5wasm from 'h5wasm/node';

await h5wasm.ready;

/** A value is { data, shape, attributes, compression }, or { file, target } for a link to another file. */
export function writeHdf5(path, tree) {
  const file = new h5wasm.File(path, 'w', { libver: ['earliest', 'latest'] });
  for (const [name, { file: other, target, attributes = {}, ...array }] of Object.entries(tree)) {
    const groups = name.split('/').slice(0, -1);
    groups.forEach(
      (_, k) => file.get(groups.slice(0, k + 1).join('/')) ?? file.create_group(groups.slice(0, k + 1).join('/')),
    );
    if (other) file.create_external_link(other, target, name);
    else file.create_dataset({ name, ...array, ...(array.compression && { chunks: array.shape }) });
    for (const [key, value] of Object.entries(attributes)) file.get(name).create_attribute(key, value);
  }
  file.close();
}

/** Marks the first compressed array as LZF's, filter 32000. */
export function markAsLzf(path) {
  const bytes = readFileSync(path);
  const name = bytes.indexOf('deflate');
  bytes.writeUInt16LE(32000, name - 8);
  bytes.write('lzf\0\0\0\0', name);
  writeFileSync(path, bytes);
}

const words = (...values) => Buffer.from(Uint32Array.from(values).buffer);
const element = (type, body) => Buffer.concat([words(type, body.length), body, Buffer.alloc(-body.length & 7)]);

/** A list is a row of doubles, and an object a struct. */
function matlabMatrix(name, value) {
  const lead = (kind, length) => [
    element(6, words(kind, 0)),
    element(5, words(1, length)),
    element(1, Buffer.from(name)),
  ];
  if (Array.isArray(value))
    return element(
      14,
      Buffer.concat([...lead(6, value.length), element(9, Buffer.from(Float64Array.from(value).buffer))]),
    );
  const names = Buffer.from(
    Object.keys(value)
      .map((key) => key.padEnd(8, '\0'))
      .join(''),
  );
  const fields = Object.values(value).map((field) => matlabMatrix('', field));
  return element(14, Buffer.concat([...lead(2, 1), element(5, words(8)), element(1, names), ...fields]));
}

export const matlabFile = (variables) =>
  Buffer.concat([
    Buffer.from(`${'MATLAB 5.0 MAT-file'.padEnd(124)}\0\x01IM`),
    ...Object.entries(variables).map(([name, value]) => matlabMatrix(name, value)),
  ]);

function dicomElement([group, number, kind, value]) {
  const given = kind === 'US' ? Buffer.from(Uint16Array.of(value).buffer) : Buffer.from(value.buffer ?? String(value));
  const body = Buffer.concat([given, Buffer.from(given.length % 2 ? (kind === 'UI' ? '\0' : ' ') : '')]);
  const length =
    kind === 'OW'
      ? Buffer.concat([Buffer.alloc(2), words(body.length)])
      : Buffer.from(Uint16Array.of(body.length).buffer);
  return Buffer.concat([Buffer.from(Uint16Array.of(group, number).buffer), Buffer.from(kind), length, body]);
}

/** A signed slice of 12 bits in 16, with pixels of 0.5 by 0.25 mm, whose values are 2 · stored − 1000. */
export function dicomFile(
  stored,
  [rows, columns],
  { height = 0, series = '1.2.3', syntax = '1.2.840.10008.1.2.1' } = {},
) {
  const elements = [
    [0x02, 0x10, 'UI', syntax],
    [0x20, 0x0e, 'UI', series],
    [0x20, 0x32, 'DS', `0\\0\\${height}`],
    [0x20, 0x37, 'DS', '1\\0\\0\\0\\1\\0'],
    [0x28, 0x04, 'CS', 'MONOCHROME2'],
    [0x28, 0x10, 'US', rows],
    [0x28, 0x11, 'US', columns],
    [0x28, 0x30, 'DS', '0.5\\0.25'],
    [0x28, 0x100, 'US', 16],
    [0x28, 0x101, 'US', 12],
    [0x28, 0x103, 'US', 1],
    [0x28, 0x1052, 'DS', -1000],
    [0x28, 0x1053, 'DS', 2],
    [0x7fe0, 0x10, 'OW', Uint16Array.from(stored, (value) => value & 0xfff)],
  ];
  return Buffer.concat([Buffer.alloc(128), Buffer.from('DICM'), ...elements.map(dicomElement)]);
}
