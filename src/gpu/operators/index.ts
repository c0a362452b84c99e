import { isFiltered } from '../../problem/filtering.js';
import type { Operator, OperatorKind } from '../../problem/model.js';
import type { Builder } from '../dispatch.js';
import { batch } from './batch.js';
import { blockDct } from './block-dct.js';
import { convolution } from './convolution.js';
import { custom } from './custom.js';
import { dense } from './dense.js';
import { diagonal, identity, select } from './entrywise.js';
import { difference } from './difference.js';
import { filtering } from './filtering.js';
import { gradient } from './gradient.js';
import { assignTo, type GpuOperator, type Product } from './operator.js';
import { radon } from './radon.js';
import { sparse } from './sparse.js';
import { dct, fourier } from './spectral.js';
import { sum } from './sum.js';
import { wavelet } from './wavelet.js';

function chain(products: Product[], between: GPUBuffer[]): Product {
  return (input, sink) =>
    products.flatMap((product, k) =>
      product(between[k - 1] ?? input, k < between.length ? assignTo(between[k]) : sink),
    );
}

function compose({ stages }: Operator<'compose'>, builder: Builder): GpuOperator {
  const maps = stages.map((stage) => createOperator(stage, builder));
  const between = stages.slice(1).map((stage) => builder.buffers.vector(stage.cols));
  const [forwards, adjoints] = [maps.map((map) => map.forward), maps.map((map) => map.adjoint)];
  return { forward: chain(forwards, between), adjoint: chain(adjoints.reverse(), [...between].reverse()) };
}

const FACTORIES: { [K in OperatorKind]: (operator: Operator<K>, builder: Builder) => GpuOperator } = {
  identity,
  dense,
  sparse,
  diagonal,
  select,
  gradient,
  convolution: (operator, builder) => (isFiltered(operator) ? filtering : convolution)(operator, builder),
  radon,
  difference,
  sum,
  dct,
  blockDct,
  fourier,
  wavelet,
  batch,
  custom,
  compose,
};

export function createOperator<K extends OperatorKind>(operator: Operator<K>, builder: Builder): GpuOperator {
  return FACTORIES[operator.kind](operator, builder);
}
