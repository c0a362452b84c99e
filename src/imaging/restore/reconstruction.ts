/** Poses and solves the slabs of one scan: a least-squares fit to each block of views, and total variation. */
import { maxAbs } from '../../base/vectors.js';
import type { ArrayInput, Constraint, Penalty, Report } from '../../index.js';
import type { Piece } from '../frames/frame.js';
import type { Range } from '../picture.js';
import type { Scan } from '../scan/scan.js';
import type { Slice } from '../scan/slice.js';
import type { Beam } from './beams.js';
import { leastDistanceOf } from './restoration.js';
import type { Ending, Solve } from './solve.js';
import { scaleFor, type Setup } from './solvers.js';

export interface Schedule extends Omit<Ending, 'leastDistance'> {
  /** Blocks of views, over the root of the views. More blocks save sweeps, and cost dispatches and passes over x. */
  blocks: number;
  /** The data's weight, times the image's side and the root of the views, against 1 for the distance from the last round's x. */
  pace: number;
}

/** Total variation along three axes takes shorter steps, and the fit must wait for it. More sweeps gain a cone under 1 dB. */
const SCHEDULES: Record<'slices' | 'cone', Schedule> = {
  slices: { blocks: 1.1, pace: 10, tolerance: 1.5e-2, sweeps: 14 },
  cone: { blocks: 0.7, pace: 3, tolerance: 5e-2, sweeps: 9 },
};
/** Total variation's weight, in units of the noise that the views leave in a pixel. */
const SMOOTHING = 0.62;
const GOLDEN = (Math.sqrt(5) - 1) / 2;

/** Spreads each block's views around the turn, and orders the blocks so that each differs most from those before it. */
function viewBlocks(angles: number[], { blocks }: Schedule): number[][] {
  const sorted = [...angles.keys()].sort(
    (a, b) => (((angles[a] % 180) + 180) % 180) - (((angles[b] % 180) + 180) % 180),
  );
  const count = Math.round(blocks * Math.sqrt(angles.length));
  const turns = Array.from({ length: count }, (_, k) => (k * GOLDEN) % 1);
  return turns
    .map((turn) => turns.filter((other) => other < turn).length)
    .map((first) => sorted.filter((_, k) => k % count === first));
}

/** Calls `visit` with the start and end of each line's run inside the image's circle. */
export function eachChord(size: number, slices: number, visit: (start: number, end: number) => void): void {
  const middle = size >> 1;
  for (let line = 0; line < slices * size; line++) {
    const reach = Math.floor(Math.sqrt((middle + 1) ** 2 - ((line % size) - middle) ** 2));
    visit(line * size + Math.max(middle - reach, 0), line * size + Math.min(middle + reach + 1, size));
  }
}

/** A cone's operator leaves out the corners by itself. */
function limits({ extent: size, circle, centerRow }: Scan, [lower, upper]: Range, slices: number): Constraint[] {
  const within = (bound: number): ArrayInput => {
    if (!circle || centerRow !== undefined || bound === 0) return bound;
    const bounds = new Float64Array(slices * size * size);
    eachChord(size, slices, (start, end) => bounds.fill(bound, start, end));
    return bounds;
  };
  return [{ name: 'range', set: { type: 'box', lower: within(lower ?? -Infinity), upper: within(upper ?? Infinity) } }];
}

export class Reconstruction {
  readonly schedule: Schedule;
  private readonly blocks: number[][];
  private readonly weight: number;
  private readonly scale: number;
  /** Once a projector holds weights, every later slab must replace them. */
  private isWeighted = false;

  constructor(
    private readonly scan: Scan,
    private readonly range: Range,
    private readonly strength: number,
  ) {
    this.schedule = SCHEDULES[scan.centerRow === undefined ? 'slices' : 'cone'];
    this.blocks = viewBlocks(scan.angles, this.schedule);
    this.weight = this.schedule.pace / (scan.extent * Math.sqrt(scan.angles.length / scan.spacing));
    this.scale = scaleFor(maxAbs(scan.strongest.data) / scan.extent);
  }

  private shapeOf(slices: number): number[] {
    return [slices, this.scan.extent, this.scan.extent].slice(slices > 1 || this.scan.centerRow !== undefined ? 0 : 1);
  }

  private variationWeight(beam: Beam, slice: Slice): number {
    const { scan, weight, strength } = this;
    return weight * strength * SMOOTHING * beam.doubtOf(slice) * Math.sqrt(scan.angles.length / scan.spacing);
  }

  /** A problem that only back-projects. */
  setUpStart(beam: Beam, slices: number): Setup {
    const penalties: Penalty[] = [{ operator: beam.operator(this.scan.angles), cost: { type: 'squares' } }];
    return {
      problem: { point: this.scale, shape: this.shapeOf(slices), penalties, constraints: [] },
      takesNoSweep: true,
    };
  }

  setUp(beam: Beam, slices: number): Setup {
    const { scan, weight } = this;
    const { angles } = scan;
    const fits = this.blocks.map((block, k): Penalty => ({
      name: `views ${k + 1}`,
      operator: beam.operator(block.map((view) => angles[view])),
      cost: { type: 'squares', weight },
    }));
    const variation: Penalty = {
      name: 'total variation',
      operator: { type: 'gradient', axes: beam.axes },
      cost: { type: 'group', groupSize: beam.axes.length, weight: this.variationWeight(beam, scan.strongest) },
    };
    return {
      problem: {
        point: this.scale,
        shape: this.shapeOf(slices),
        weights: 0,
        penalties: [...fits, variation],
        constraints: limits(scan, this.range, slices),
      },
      rounds: { sweeps: 1, weight: 1 },
    };
  }

  private async loadData({ projector }: Solve, beam: Beam, slices: Slice[]): Promise<void> {
    const [{ scan, weight, blocks }, pixels] = [this, this.scan.extent ** 2];
    const factors = slices.map((slice) => beam.weightOf(slice));
    this.isWeighted ||= factors.some((factor) => factor !== undefined);
    const even = this.isWeighted && new Float32Array(slices[0].data.length).fill(1);
    const [values, ones, gains] = [
      slices.map(({ data }) => data),
      slices.map(() => 1),
      factors.map((factor = 1) => weight * factor),
    ];
    const nothing = blocks.map(() => undefined);
    // One block at a time, so that the host holds no second copy of the slab.
    for (const [k, block] of blocks.entries()) {
      const fit = {
        center: beam.pack(values, block, ones),
        weight: even
          ? beam.pack(
              slices.map(({ weights }) => weights ?? even),
              block,
              gains,
            )
          : undefined,
      };
      await projector.load({ penalties: [...nothing.slice(0, k), fit] });
    }
    if (scan.rows === 1 || scan.centerRow !== undefined) return;
    const each = slices.map((slice) => this.variationWeight(beam, slice));
    const variation =
      each.length === 1 ? each[0] : new Float32Array(each.length * pixels).map((_, i) => each[Math.floor(i / pixels)]);
    await projector.load({ penalties: [...nothing, { weight: variation }] });
  }

  /** Leaves the filtered back-projection as x: from a point of 0, that is minus the back-projection of the duals. */
  async start({ projector }: Solve, beam: Beam, filtered: Float64Array[]): Promise<void> {
    const gains = filtered.map(() => -1);
    await projector.load({ point: 0, duals: [beam.pack(filtered, [...this.scan.angles.keys()], gains, Float32Array)] });
  }

  async solve(solve: Solve, beam: Beam, slices: Slice[], start: Piece, voxels: number): Promise<Report> {
    await solve.projector.load({ point: start });
    await this.loadData(solve, beam, slices);
    return solve.converge({
      ...this.schedule,
      leastDistance: leastDistanceOf({ shape: [voxels] }, { spread: this.scale }),
    });
  }

  /** The squared length of what the result leaves unexplained. */
  misfitOf({ penalties, status }: Report): number {
    return status === 'unchecked'
      ? NaN
      : penalties.slice(0, -1).reduce((sum, { value }) => sum + (2 * value) / this.weight, 0);
  }
}
