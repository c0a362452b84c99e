/** The cheapest use of a block DCT prior: its first sweep, which needs no memory for duals or weights. */
import { ProblemError } from '../base/errors.js';
import { checkKeys } from '../base/messages.js';
import type { Shrinking } from '../chain/types.js';
import { isBuffer } from '../problem/buffers.js';
import type { Floats } from '../problem/model.js';
import type { Problem } from '../problem/types.js';
import { readProblem } from '../problem/validate.js';
import { readOptions, type ProjectOptions } from '../solver/options.js';
import type { Report } from '../solver/report.js';
import { chooseBackend } from './choice.js';
import { openCpu, openGpu } from './engine.js';
import { uncheckedReport } from './unchecked.js';

const OPTIONS = ['backend', 'device', 'threads', 'precision'] as const;

export interface Shrinker {
  /** Has the status `unchecked`, and NaN for all that was not measured. */
  readonly report: Report;
  /** Replaces the values with the sweep's x. Await it before the next call. */
  shrink(values: Floats | GPUBuffer, rule: Shrinking): Promise<void>;
  /** As `shrink`, but submits nothing: what it returns records the work in an encoder, to be submitted before the next call. */
  prepare(values: GPUBuffer, rule: Shrinking): Promise<(encoder: GPUCommandEncoder) => void>;
  destroy(): void;
}

/** The problem's penalties are `l1` costs behind block DCTs. Its point only gives the shape. */
export async function createShrinker(
  problem: Problem,
  options: Pick<ProjectOptions, (typeof OPTIONS)[number]> = {},
): Promise<Shrinker> {
  checkKeys(options, OPTIONS);
  const [startedAt, settings, model] = [performance.now(), readOptions(options), readProblem(problem)];
  const other = model.constraints.length > 0 ? 'constraints' : (model.roots ?? model.free) && 'weights';
  if (other) throw new ProblemError(other, 'a shrinker takes none');
  const { backend: name, device, reason } = await chooseBackend(problem, { ...options, maxIterations: 1 });
  const bare = { ...model, penalties: [] };
  const { backend, ...engine } = await (name === 'cpu'
    ? openCpu(bare, { ...settings, mayChain: true }, reason, model)
    : openGpu({ ...bare, point: Float64Array.of(1), shape: [1] }, { ...settings, device }, reason));
  const [{ SingleSweep }, holder] = await Promise.all([import('../chain/shrink.js'), backend.hold!()]).catch(
    (error: unknown) => {
      backend.destroy();
      throw error;
    },
  );
  const sweep = new SingleSweep(holder, model, name === 'webgpu' && options.device !== undefined);
  const seconds = (performance.now() - startedAt) / 1000;
  return {
    report: { ...uncheckedReport({ backend, ...engine }, model, seconds), iterations: 1 },
    async shrink(values, rule) {
      const x = sweep.run(values, rule);
      await holder.flush();
      if (!isBuffer(values)) await holder.read(x, values);
    },
    async prepare(values, rule) {
      if (!isBuffer(values) || !holder.gather)
        throw new ProblemError('values', 'must be a GPUBuffer, on the backend webgpu');
      return holder.gather(() => sweep.run(values, rule));
    },
    destroy: () => backend.destroy(),
  };
}
