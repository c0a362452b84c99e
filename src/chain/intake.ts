/** Checks the caller's arrays and buffers, and brings them into the backend as they are. */
import { ProblemError } from '../base/errors.js';
import { showShape } from '../base/messages.js';
import { product } from '../base/vectors.js';
import { gather } from '../problem/arrays.js';
import { checkBuffer, isBuffer } from '../problem/buffers.js';
import { LIMITS } from '../problem/limits.js';
import type { Floats } from '../problem/model.js';
import type { Arithmetic } from '../solver/arithmetic.js';
import type { Held } from '../solver/holder.js';
import type { Values } from './types.js';

/** The values that an array may hold. */
export interface Admitted {
  low: number;
  high: number;
  holes: boolean;
}

export const FINITE: Admitted = { low: -LIMITS.magnitude, high: LIMITS.magnitude, holes: false };

export type Source = Floats | GPUBuffer;

export function checkSource(
  input: Values,
  shape: readonly number[],
  admitted: Admitted,
  path: string,
  hasDevice: boolean,
): Source {
  const length = product(shape);
  if (isBuffer(input)) {
    if (!hasDevice) throw new ProblemError(path, "a GPUBuffer needs the options backend: 'webgpu' and device");
    checkBuffer(input, length, path, 'in');
    return input;
  }
  const { data, shape: given } = gather(input, path, admitted.holes ? NaN : undefined);
  const isTransposed = given.length === shape.length && given.some((side, axis) => side !== shape[axis]);
  if (given.length > 0 && (data.length !== length || isTransposed))
    throw new ProblemError(path, `has shape ${showShape(given)}, but must match ${showShape(shape)}`);
  const { low, high, holes } = admitted;
  for (let i = 0; i < data.length; i++) {
    if ((data[i] >= low && data[i] <= high) || (holes && Number.isNaN(data[i]))) continue;
    throw new ProblemError(path, `entry ${i} must be from ${low} to ${high}, but is ${data[i]}`);
  }
  return data;
}

export class Intake {
  /** What the inbox of each length holds, so that a source that serves twice in one call moves once. */
  private readonly latest = new Map<number, Source>();

  constructor(private readonly vectors: Arithmetic) {}

  /** The result holds until the next source of this length. */
  take(source: Source, length: number): Held {
    const { holder } = this.vectors;
    const inbox = holder.scratch('inbox', length);
    if (this.latest.get(length) === source) return inbox;
    this.latest.set(length, source);
    if (isBuffer(source)) holder.receive(inbox, source);
    else if (source.length < length) this.vectors.fill(inbox, source[0]);
    else holder.write(inbox, source);
    return inbox;
  }
}
