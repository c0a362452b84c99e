/** Tests the caller's shaders at set-up: that they compile, and do what an operator or a projection must. */
import { ProblemError } from '../base/errors.js';
import { callChecked, checkAdjoint, checkProjection, customParts, probesFor } from '../problem/custom.js';
import type { Model } from '../problem/model.js';
import { noiseVector, norm } from '../base/vectors.js';
import { scaledF64 } from './buffers.js';
import { callCustom, customCode } from './custom.js';
import { Builder, type Dispatch } from './dispatch.js';
import { FaultWatcher } from './faults.js';
import { CommandQueue } from './queue.js';
import { tuningFor } from './tuning.js';

type Part = ReturnType<typeof customParts>[number];

/** How far a shader may lie from the function that it stands for. */
const MOST_DIFFERENCE = 1e-3;

const entriesOf = (part: Part): string[] => ('rows' in part ? ['forward', 'adjoint'] : ['project']);

async function checkCompiles(part: Part, device: GPUDevice): Promise<void> {
  for (const entry of entriesOf(part)) {
    device.pushErrorScope('validation');
    const module = device.createShaderModule({ code: `${customCode(part.wgsl!, entry)}\nconst WORKGROUP = 1u;` });
    const [error, { messages }] = await Promise.all([device.popErrorScope(), module.getCompilationInfo()]);
    if (!error) continue;
    const { message, lineNum = 0 } = messages.find(({ type }) => type === 'error') ?? { message: error.message };
    const place =
      lineNum > part.wgsl!.split('\n').length ? `it must define fn ${entry}(i: u32) -> f32` : `line ${lineNum}`;
    throw new ProblemError(`${part.path}.wgsl`, `does not compile (${place}): ${message.trim()}`);
  }
}

function judge(part: Part, inputs: Float64Array[], [first, second]: Float64Array[]): void {
  const path = `${part.path}.wgsl`;
  if ('rows' in part) checkAdjoint(inputs[0], inputs[1], first, second, path);
  else checkProjection(inputs[0], first, second, path);
  if (!part.hasFunctions) return;
  const expected = callChecked(
    'rows' in part ? part.forward : part.project,
    inputs[0],
    new Float64Array(first.length),
    part.path,
  );
  if (norm(first.map((value, i) => value - expected[i])) > MOST_DIFFERENCE * norm(expected)) {
    throw new ProblemError(path, `its ${entriesOf(part)[0]} gives other values than the JavaScript function`);
  }
}

export async function checkCustomShaders(model: Model, device: GPUDevice): Promise<void> {
  const parts = customParts(model);
  if (parts.length === 0) return;
  for (const part of parts) await checkCompiles(part, device);
  const [builder, faults] = [new Builder(device, tuningFor(device)), new FaultWatcher(device)];
  const { buffers } = builder;
  const queue = new CommandQueue(device, buffers, faults, builder.tuning.submissionWork);
  const trialOf = (
    part: Part,
  ): { inputs: Float64Array[]; lengths: number[]; outputs: GPUBuffer[]; calls: Dispatch[] } => {
    const [inputs, lengths] =
      'rows' in part ? [probesFor(part), [part.rows, part.cols]] : [[noiseVector(part.size)], [part.size, part.size]];
    const [data, outputs] = [buffers.upload(part.data), lengths.map((length) => buffers.vector(length))];
    // A projection's second call takes the first one's output.
    const calls = outputs.map((output, k) => {
      const input = inputs[k] ? buffers.upload(Float32Array.from(inputs[k])) : outputs[0];
      return callCustom(builder, part.wgsl!, entriesOf(part)[k] ?? 'project', { input, data, output }, lengths[k]);
    });
    return { inputs, lengths, outputs, calls };
  };
  try {
    const trials = faults.capture(() => parts.map(trialOf));
    await faults.wait(builder.compiled(), 'validation');
    queue.push(trials.flatMap(({ calls }) => calls));
    const found = await queue.read(trials.flatMap(({ outputs }) => outputs));
    trials.forEach(({ inputs, lengths }, k) =>
      judge(
        parts[k],
        inputs,
        lengths.map((length, j) => scaledF64(found[2 * k + j], length, 1)),
      ),
    );
  } finally {
    await queue.settle();
    faults.close();
    buffers.destroy();
  }
}
