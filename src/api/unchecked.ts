import type { Model } from '../problem/model.js';
import { isDouble } from '../solver/backend.js';
import { UNCHECKED } from '../solver/messages.js';
import { guaranteedRate } from '../solver/rates.js';
import type { Report } from '../solver/report.js';
import type { Engine } from './engine.js';

/** Says where the work was done, and has NaN for all that was not measured. */
export const uncheckedReport = (
  { backend, reason }: Pick<Engine, 'backend' | 'reason'>,
  model: Model,
  seconds: number,
): Report => ({
  status: 'unchecked',
  message: UNCHECKED,
  iterations: 0,
  backend: backend.name,
  backendReason: reason,
  adapter: backend.adapter,
  precision: isDouble(backend) ? 'double' : 'single',
  method: 'cyclic',
  tolerance: NaN,
  distance: NaN,
  residual: NaN,
  objective: NaN,
  evidence: { basis: 'residual', factorisations: 0, finished: false },
  constraints: [],
  penalties: model.penalties.map(({ name }) => ({ name, value: NaN, gamma: 1 })),
  seconds,
  setupSeconds: seconds,
  rate: { guaranteed: guaranteedRate(model), observed: { class: 'unknown' } },
});
