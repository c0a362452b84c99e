import { termsOf, type Model } from '../problem/model.js';
import { sweepWork } from '../problem/work.js';
import { CpuBackend } from './backend.js';
import { buildFast } from './simd/workspace.js';

/** Each constraint's violation and each penalty's cost, in f64, at an x that no backend holds. */
export async function valuesAt(
  model: Model,
  x: Float64Array,
): Promise<{ violations: number[]; penaltyValues: number[] }> {
  const backend = await buildFast(sweepWork(model), (workspace) => new CpuBackend(model, workspace));
  backend.setSteps(
    termsOf(model).map(() => 1),
    false,
  );
  backend.start(x);
  const values = { violations: await backend.violations(), penaltyValues: backend.penaltyValues() };
  backend.destroy();
  return values;
}
