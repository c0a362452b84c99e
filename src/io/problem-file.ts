/** Problem files: JSON whose arrays may be paths to other files. */
import { messageOf, ProblemError } from '../base/errors.js';
import { readArray, toArray } from '../problem/arrays.js';
import { isCsr } from '../problem/sparse.js';
import { checkStructure, CODE, type ArraySlot } from '../problem/structure.js';
import type { Problem } from '../problem/types.js';
import type { DenseArray } from './decoded.js';
import { decodeFile, nest, openMember, type Decoded, type Opened } from './formats.js';
import { decodeJson } from './json.js';
import { encodeMatrixMarket } from './matrix-market.js';
import { encodeNpy } from './npy.js';

const isDense = (value: unknown): value is DenseArray => ArrayBuffer.isView(Object(value).data) && !isCsr(value);

function arraysOf(problem: unknown): ArraySlot[] {
  const slots = checkStructure(problem);
  const code = slots.find(({ key }) => key === CODE);
  if (code) throw new ProblemError(code.path, 'is custom, but problem files never carry code; add it in your program');
  return slots;
}

/** `read` fetches a file by the path that the problem gives. `onNote` hears what was set aside or interpreted in each file. */
export async function decodeProblem(
  bytes: Uint8Array,
  name: string,
  read: (path: string) => Promise<Opened>,
  onNote?: (note: string) => void,
): Promise<Problem> {
  let problem: unknown;
  try {
    problem = decodeJson(bytes);
  } catch (error) {
    throw new ProblemError(name, messageOf(error));
  }
  const files = new Map<string, Decoded>();
  for (const { owner, key, path } of arraysOf(problem)) {
    const file = owner[key];
    if (typeof file !== 'string') continue;
    try {
      if (!files.has(file)) {
        const [source, member] = await openMember(file, read);
        const decoded = await decodeFile(source, file, { member });
        files.set(file, decoded);
        if (isDense(decoded)) for (const note of decoded.origin?.notes ?? []) onNote?.(`${file}: ${note}`);
        if (isDense(decoded) && decoded.origin?.alpha && path !== 'point')
          onNote?.(`${file}: its alpha channel is not used`);
      }
    } catch (error) {
      throw new ProblemError(path, messageOf(error));
    }
    owner[key] = files.get(file);
  }
  return problem as Problem;
}

/** How the file that the point came from was stored, if it came from one. */
export function storageOf({ point }: Problem): Pick<DenseArray, 'depth' | 'origin'> {
  return isDense(point) ? { depth: point.depth, origin: point.origin } : {};
}

/** Copies the objects and lists that hold arrays, so that arrays can be replaced without touching the original. */
function copyStructure(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(copyStructure);
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value) || 'data' in value) return value;
  return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, copyStructure(member)]));
}

/** The files of a problem, by name, the JSON last. Arrays longer than `inlineLimit` get a file of their own. */
export function encodeProblem(problem: Problem, name = 'problem.json', inlineLimit = 64): Map<string, Uint8Array> {
  const copy = { version: 1, ...(copyStructure(problem) as object) };
  const files = new Map<string, Uint8Array>();
  const names = new Map<unknown, string>();
  for (const { owner, key, path, mayHaveGaps } of arraysOf(copy)) {
    const value = owner[key];
    if (value === null) continue;
    const fileName = `${name.replace(/\.json$/i, '')}-${files.size + 1}-${key}`;
    const open = key === 'lower' ? -Infinity : key === 'upper' ? Infinity : undefined;
    const array = isCsr(value) ? undefined : mayHaveGaps ? toArray(value, path) : readArray(value, path, open);
    // JSON writes an infinity or NaN as null, which is how a file spells an open bound or a gap.
    if (array && array.data.length <= inlineLimit) {
      owner[key] = array.shape.length === 0 ? array.data[0] : nest(array);
      continue;
    }
    if (!names.has(value)) {
      names.set(value, `${fileName}.${array ? 'npy' : 'mtx'}`);
      files.set(names.get(value)!, isCsr(value) ? encodeMatrixMarket(value) : encodeNpy(array!));
    }
    owner[key] = names.get(value);
  }
  const spellInfinity = (key: string, value: unknown): unknown => (key === 'p' && value === Infinity ? 'inf' : value);
  const text = JSON.stringify(copy, spellInfinity, inlineLimit > 1024 ? undefined : 2);
  return files.set(name, new TextEncoder().encode(`${text}\n`));
}
