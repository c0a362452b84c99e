import { isFiltered } from '../../problem/filtering.js';
import type { Operator, OperatorKind } from '../../problem/model.js';
import { vectorsIn } from '../vectors.js';
import type { Workspace } from '../workspace.js';
import { batch } from './batch.js';
import { blockDct } from './block-dct.js';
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
import { wavelet } from './wavelet.js';

function compose({ stages }: Operator<'compose'>, workspace: Workspace): CpuOperator {
  const maps = stages.map((stage) => createOperator(stage, workspace));
  const between = stages.slice(1).map((stage) => workspace.vector(stage.cols));
  const { clear } = vectorsIn(workspace);
  return {
    apply: (x, out) => maps.forEach((map, k) => map.apply(between[k - 1] ?? x, between[k] ?? out)),
    addAdjoint(y, out) {
      for (let k = maps.length - 1; k >= 0; k--)
        maps[k].addAdjoint(between[k] ?? y, k > 0 ? clear(between[k - 1]) : out);
    },
  };
}

const FACTORIES: { [K in OperatorKind]: (operator: Operator<K>, workspace: Workspace) => CpuOperator } = {
  identity,
  dense,
  sparse,
  diagonal,
  select,
  gradient,
  convolution: (operator, workspace) => (isFiltered(operator) ? filtering : convolution)(operator, workspace),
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

export function createOperator<K extends OperatorKind>(operator: Operator<K>, workspace: Workspace): CpuOperator {
  return FACTORIES[operator.kind](operator, workspace);
}
