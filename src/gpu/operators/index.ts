import { isFiltered } from '../../problem/filtering.js';
import type { Operator, OperatorKind } from '../../problem/model.js';
import type { Builder } from '../dispatch.js';
import { batch } from './batch.js';
import { blockDct } from './block-dct.js';
import { compose, join } from './combined.js';
import { coneBeam } from './cone-beam.js';
import { convolution } from './convolution.js';
import { custom } from './custom.js';
import { dense } from './dense.js';
import { diagonal, identity, select } from './entrywise.js';
import { difference } from './difference.js';
import { filtering } from './filtering.js';
import { gradient } from './gradient.js';
import type { GpuOperator } from './operator.js';
import { radon } from './radon.js';
import { sparse } from './sparse.js';
import { dct, fourier } from './spectral.js';
import { sum } from './sum.js';
import { view } from './view.js';
import { wavelet } from './wavelet.js';

const FACTORIES: { [K in OperatorKind]: (operator: Operator<K>, builder: Builder) => GpuOperator } = {
  identity,
  dense,
  sparse,
  diagonal,
  select,
  gradient,
  convolution: (operator, builder) => (isFiltered(operator) ? filtering : convolution)(operator, builder),
  radon,
  coneBeam,
  difference,
  sum,
  dct,
  blockDct,
  fourier,
  wavelet,
  batch,
  custom,
  view,
  compose: (operator, builder) => compose(operator, builder, createOperator),
  join: (operator, builder) => join(operator, builder, createOperator),
};

export function createOperator<K extends OperatorKind>(operator: Operator<K>, builder: Builder): GpuOperator {
  return FACTORIES[operator.kind](operator, builder);
}
