/**
 * What the jobs know of pictures: in each of eight shifted block DCTs, most coefficients are small.
 * Each basis is a penalty of the sweep, whose weights come from the coefficients of an earlier estimate.
 */
import { createOperator } from '../cpu/operators/index.js';
import type { CpuOperator } from '../cpu/operators/operator.js';
import { buildFast } from '../cpu/simd/workspace.js';
import type { Vector, Workspace } from '../cpu/workspace.js';
import type { OperatorInput, Penalty } from '../index.js';
import { readOperator } from '../problem/operators.js';
import { product } from '../base/vectors.js';
import { channelsOf, type Scene } from './layout.js';

/** Sixteen add under 0.1 dB. */
export const BASES = 8;
/** Each axis steps through the offsets at its own pace, which spreads the blocks' corners evenly. */
const PACES = [1, 3, 5];

/** A signal has few neighbours to a sample, so its blocks are longer. */
export const blockSideOf = (rank: number): number => (rank === 1 ? 16 : 8);

/** A band is a frequency along each axis and a colour component, numbered as the entries of a whole block are. */
export const bandCountOf = (scene: Pick<Scene, 'shape' | 'rank'>): number =>
  blockSideOf(scene.rank) ** scene.rank * channelsOf(scene);

/** weight = height / (|c| + knee), for each band. A height of 0 leaves the band free. */
export interface Weighting {
  heights: Float64Array;
  knees: Float64Array;
}

function bandsOf(shape: number[], side: number, offsets: number[], channels: number): Uint16Array {
  let bands = Uint16Array.of(0);
  shape.forEach((length, axis) => {
    const count = axis < offsets.length ? side : channels;
    const along = Uint16Array.from({ length }, (_, at) => {
      if (axis >= offsets.length) return at;
      const start = at - ((at - offsets[axis] + side) % side);
      const [first, end] = [Math.max(start, 0), Math.min(start + side, length)];
      return Math.round(((at - first) * side) / (end - first));
    });
    const longer = new Uint16Array(bands.length * length);
    for (let k = 0, i = 0; k < bands.length; k++)
      for (let at = 0; at < length; at++) longer[i++] = bands[k] * count + along[at];
    bands = longer;
  });
  return bands;
}

export class Prior {
  private constructor(
    private readonly inputs: OperatorInput[],
    private readonly operators: CpuOperator[],
    private readonly bands: Uint16Array[],
    private readonly vectors: Vector[],
    private readonly workspace: Workspace,
  ) {}

  /** `origin` is where the part lies in the whole picture, so that every tile cuts its blocks at the same places. */
  static open(part: Pick<Scene, 'shape' | 'rank'>, origin: number[]): Promise<Prior> {
    const { shape, rank } = part;
    const [side, size] = [blockSideOf(rank), product(shape)];
    const offsets = Array.from({ length: BASES }, (_, k) =>
      origin.map((at, axis) => (((k * PACES[axis] * (side / BASES) - at) % side) + side) % side),
    );
    const inputs = offsets.map((offset): OperatorInput => ({
      type: 'dct',
      blockSize: side,
      offset: shape.map((_, axis) => offset[axis] ?? 0),
    }));
    const bands = offsets.map((offset) => bandsOf(shape, side, offset, channelsOf(part)));
    const built = inputs.map((input) => readOperator(input, shape, 'operator').operator);
    return buildFast(BASES * size, (workspace) => {
      const vectors = Array.from({ length: BASES + 2 }, () => workspace.vector(size));
      return new Prior(
        inputs,
        built.map((operator) => createOperator(operator, workspace)),
        bands,
        vectors,
        workspace,
      );
    });
  }

  /** The mean over the bases of x less its coefficients below their band's threshold. */
  threshold(x: Float64Array, thresholds: Float64Array): Float64Array {
    const [input, sum, coefficients] = this.vectors;
    input.set(x);
    sum.fill(0);
    this.operators.forEach((operator, k) => {
      const bands = this.bands[k];
      operator.apply(input, coefficients);
      for (let i = 0; i < bands.length; i++)
        coefficients[i] *= Number(Math.abs(coefficients[i]) >= thresholds[bands[i]]) / BASES;
      operator.addAdjoint(coefficients, sum);
    });
    return sum.slice();
  }

  /** One array for each basis. They hold until the next call. */
  weights(estimate: Float64Array, { heights, knees }: Weighting): Float64Array[] {
    const [input, , ...all] = this.vectors;
    input.set(estimate);
    return all.map((weights, k) => {
      const bands = this.bands[k];
      this.operators[k].apply(input, weights);
      for (let i = 0; i < bands.length; i++)
        weights[i] = heights[bands[i]] / (BASES * (Math.abs(weights[i]) + knees[bands[i]]));
      return weights;
    });
  }

  penalties(estimate: Float64Array, weighting: Weighting): Penalty[] {
    return this.weights(estimate, weighting).map((weight, k) => ({
      name: `block DCT ${k + 1}`,
      operator: this.inputs[k],
      cost: { type: 'l1', weight },
    }));
  }

  close(): void {
    this.workspace.release();
  }
}

/** The same for every band but the blocks' means. */
export function evenWeighting(part: Pick<Scene, 'shape' | 'rank'>, height: number, knee: number): Weighting {
  const bands = bandCountOf(part);
  return {
    heights: new Float64Array(bands).fill(height, channelsOf(part)),
    knees: new Float64Array(bands).fill(knee || 1),
  };
}
