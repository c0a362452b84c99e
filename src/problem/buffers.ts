/** The caller's own buffers on a GPU. */
import { ProblemError } from '../base/errors.js';

// Spelt out because Node has no GPUBufferUsage global.
export const [MAP_READ, COPY_SRC, COPY_DST, UNIFORM, STORAGE] = [1, 4, 8, 64, 128];

export const isBuffer = (value: unknown): value is GPUBuffer => 'mapState' in Object(value);

/** `way` says whether its `size` f32 values come in or go out. */
export function checkBuffer(buffer: GPUBuffer, size: number, field: string, way: 'in' | 'out'): void {
  if (buffer.size < 4 * size)
    throw new ProblemError(field, `the buffer has ${buffer.size} bytes, but ${size} f32 values need ${4 * size}`);
  const [flag, name] = way === 'in' ? [COPY_SRC, 'COPY_SRC'] : [COPY_DST, 'COPY_DST'];
  if (!(buffer.usage & (flag | STORAGE)))
    throw new ProblemError(field, `the buffer needs the usage STORAGE or ${name}`);
  if (buffer.mapState !== 'unmapped') throw new ProblemError(field, 'the buffer must be unmapped');
}
