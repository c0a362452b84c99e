/** The filter of history.ts, on a device. */
import combineShader from '../../../shaders/temporal/combine.wgsl?raw';
import common from '../../../shaders/temporal/common.wgsl?raw';
import followShader from '../../../shaders/temporal/follow.wgsl?raw';
import measureShader from '../../../shaders/temporal/measure.wgsl?raw';
import zonesShader from '../../../shaders/temporal/zones.wgsl?raw';
import { product } from '../../base/vectors.js';
import type { Piece } from '../frames/frame.js';
import { declared, dialsOf, type Gpu } from '../frames/gpu.js';
import { boxesOf, LIGHTS, TESTS, ZONE, type Filter, type History, type TileNoise } from './history.js';

/** Multiply-adds for a cell. */
const WORK = 64;

const BOUNDS = Object.entries(TESTS)
  .map(([name, value]) => `const ${name} = f32(${value});`)
  .join('\n');

export class DeviceFilter implements Filter {
  constructor(private readonly gpu: Gpu) {}

  private run(
    name: string,
    code: string,
    noise: TileNoise,
    pieces: Record<string, Piece>,
    flag = false,
    side = 2,
  ): void {
    const [{ sides, fine, coarse, lights, factors }, buffers] = [noise, pieces as Record<string, GPUBuffer>];
    const numbers = dialsOf([[Number(flag)]], [[fine, ...lights], coarse, factors]);
    this.gpu.run(`${name} ${sides}`, Object.values(buffers), numbers, (dials) =>
      this.gpu.builder.each(
        [declared({ SIDES: sides, ZONE, LIGHTS }), { code: BOUNDS + common + code, bindings: { ...buffers, dials } }],
        product(boxesOf(sides, side)),
        WORK,
      ),
    );
  }

  follow(noise: TileNoise, earlier: History | undefined, values: Piece, { means, cells }: History): void {
    const [changes, zones] = [2, 2 * ZONE].map((side) =>
      this.gpu.buffer(`tile changes ${side}`, 4 * product(boxesOf(noise.sides, side))),
    );
    for (const [from, to] of earlier && earlier.means !== means
      ? [
          [earlier.means, means],
          [earlier.cells, cells],
        ]
      : []) {
      const [source, copy] = [from, to] as GPUBuffer[];
      this.gpu.queue.push([(encoder) => encoder.copyBufferToBuffer(source, 0, copy, 0, source.size)]);
    }
    if (earlier) {
      this.run('measure', measureShader, noise, { values, means, cells, changes });
      this.run('zones', zonesShader, noise, { changes, zones }, false, 2 * ZONE);
    }
    this.run('follow', followShader, noise, { values, means, cells, changes, zones }, earlier !== undefined);
  }

  combine(noise: TileNoise, before: History, after: History | undefined, values: Piece, variances: Piece): void {
    const { means: laterMeans, cells: laterCells } = after ?? { means: before.cells, cells: before.cells };
    this.run(
      'combine',
      combineShader,
      noise,
      { ...before, laterMeans, laterCells, values, variances },
      after !== undefined,
    );
  }
}
