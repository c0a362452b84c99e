import { isFiltered } from '../../problem/filtering.js';
import type { Operator, OperatorKind } from '../../problem/model.js';
import type { Workspace } from '../workspace.js';
import { batch } from './batch.js';
import { blockDct } from './block-dct.js';
import { compose, join } from './combined.js';
import { coneBeam } from './cone-beam.js';
import { convolution } from './convolution.js';
import { custom } from './custom.js';
import { dense } from './dense.js';
import { diagonal } from './diagonal.js';
import { difference } from './difference.js';
import { filtering } from './filtering.js';
import { gradient } from './gradient.js';
import { identity } from './identity.js';
import type { CpuOperator } from './operator.js';
import { radon } from './radon.js';
import { select } from './select.js';
import { sparse } from './sparse.js';
import { dct, fourier } from './spectral.js';
import { sum } from './sum.js';
import { view } from './view.js';
import { wavelet } from './wavelet.js';

const FACTORIES: { [K in OperatorKind]: (operator: Operator<K>, workspace: Workspace) => CpuOperator } = {
  identity,
  dense,
  sparse,
  diagonal,
  select,
  gradient,
  convolution: (operator, workspace) => (isFiltered(operator) ? filtering : convolution)(operator, workspace),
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
  compose: (operator, workspace) => compose(operator, workspace, createOperator),
  join: (operator, workspace) => join(operator, workspace, createOperator),
};

export function createOperator<K extends OperatorKind>(operator: Operator<K>, workspace: Workspace): CpuOperator {
  return FACTORIES[operator.kind](operator, workspace);
}
