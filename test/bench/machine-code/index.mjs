// The registers of the imaging kernels on an AMD GPU, and the vector instructions that they run for each value.
import { gaussianKernel } from '../../../dist/imaging.js';
import { createProjector, createShrinker } from '../../../dist/node.js';
import { bufferOf, newDevice, posingAsHardware, tap } from '../../support/devices.mjs';
import { NEEDS, openCompiler } from './compile.mjs';
import { vectorInstructionsOf } from './trace.mjs';

const [SIDE, VIEWS, WAVE] = [1024, 12, 64];
/** Workgroups that are followed, spread by the golden ratio so that edges get their share. */
const PICKS = 48;
/** Larger buffers hold data, on which no path depends. */
const MOST_KEPT_BYTES = 2 ** 16;

const behind = (shape, operator, cost) => ({ point: 1, shape, penalties: [{ operator, cost }] });
const blocks = (blockSize, ...colours) =>
  behind([SIDE, SIDE, ...colours], { type: 'dct', blockSize, offset: [3, 1, ...colours.map(() => 0)] }, { type: 'l1' });
const slopes = { type: 'gradient' };
const RULE = { height: 1, knee: 1, threshold: 1 };

/** Each has a problem, and for each of its kernels a row's name and what the kernel's code holds. */
const CASES = [
  [blocks(8), { 'DCT step, 8 × 8 grey': 'past.hasDuals' }],
  [blocks(4, 3), { 'DCT step, 4 × 4 colour': 'past.hasDuals' }],
  [
    blocks(8, 3),
    {
      'DCT step, 8 × 8 colour': 'past.hasDuals',
      'its threshold': 'order.hasLater',
      'its weights': 'weight[entry.place]',
      'its live step, weights included': 'x[entry.place]',
    },
  ],
  [
    behind([SIDE, SIDE], { type: 'convolution', kernel: gaussianKernel(2), boundary: 'zero' }, { type: 'squares' }),
    { 'blur of width 2, its costliest axis': 'TAP_COUNT' },
  ],
  [
    behind([SIDE, SIDE], slopes, { type: 'group', groupSize: 2 }),
    { "total variation's commit, as a cost": 'fallsAcross' },
  ],
  [
    {
      point: 1,
      shape: [SIDE, SIDE],
      constraints: [{ operator: slopes, set: { type: 'groupBall', groupSize: 2, radius: 1 } }],
    },
    { "total variation's commit, as a bound": 'fallsAcross' },
  ],
  [
    behind(
      [SIDE, SIDE],
      { type: 'radon', angles: Array.from({ length: VIEWS }, (_, k) => 4 + 15 * k) },
      { type: 'squares' },
    ),
    { 'parallel Radon, a view': 'fn trace', 'its adjoint, a view': 'fn placeShadow' },
    VIEWS,
  ],
  [
    behind(
      [SIDE / 16, SIDE / 8, SIDE / 8],
      {
        type: 'coneBeam',
        angles: Array.from({ length: VIEWS }, (_, k) => 4 + 15 * k),
        sourceDistance: SIDE / 4,
        detectors: SIDE / 8,
      },
      { type: 'squares' },
    ),
    { 'cone beam, a view': 'fn traceRows', "the cone beam's adjoint, a view": 'fn gatherSlices' },
    VIEWS,
  ],
];

/** Once `calls` is set, dispatches are kept there with their code and small buffers, and not run. */
function recorder(device) {
  const [about, state] = [new WeakMap(), {}];
  tap(device, 'createShaderModule', (module, { code }) => about.set(module, code));
  tap(device, 'createComputePipelineAsync', (made, { compute }) =>
    made.then((pipeline) => about.set(pipeline, about.get(compute.module))),
  );
  tap(device, 'createBindGroup', (group, { entries }) => about.set(group, entries));
  tap(device.queue, 'writeBuffer', (_, buffer, offset, data, start, size) => {
    if (buffer.size > MOST_KEPT_BYTES || !(data instanceof ArrayBuffer)) return;
    about.set(buffer, about.get(buffer) ?? new Uint32Array(buffer.size / 4));
    about.get(buffer).set(new Uint32Array(data, start, size / 4), offset / 4);
  });
  tap(device, 'createCommandEncoder', (encoder) =>
    tap(encoder, 'beginComputePass', (pass) => {
      let code, entries;
      tap(pass, 'setPipeline', (_, pipeline) => (code = about.get(pipeline)));
      tap(pass, 'setBindGroup', (_, __, group) => (entries = about.get(group)));
      if (state.calls) pass.dispatchWorkgroups = (groups) => state.calls.push({ code, entries, groups });
    }),
  );
  state.bufferOf = ({ code, entries }, name) => {
    const [, binding] = new RegExp(`@binding\\((\\d+)\\) var<[\\w, ]+> ${name}:`).exec(code);
    const {
      buffer,
      offset = 0,
      size = buffer.size,
    } = entries.find((entry) => entry.binding === Number(binding)).resource;
    return { size, words: about.get(buffer)?.subarray(offset / 4) };
  };
  return state;
}

/** The dispatches of a sweep with momentum, and for a block DCT those of its reweighting and its live step. */
async function callsOf(problem) {
  const device = posingAsHardware(await newDevice());
  const [options, record] = [{ backend: 'webgpu', device }, recorder(device)];
  const projector = await createProjector(problem, options);
  const shrinker = problem.penalties?.[0].operator.blockSize && (await createShrinker(problem, options));
  await projector.advance(2);
  record.calls = [];
  if (shrinker) {
    await projector.reweight(RULE);
    await shrinker.shrink(bufferOf(device, new Float32Array(problem.shape.reduce((a, b) => a * b))), RULE);
  }
  await projector.advance(3);
  device.destroy();
  return record;
}

export async function machineCode() {
  const [compiler, rows] = [openCompiler(), []];
  if (!compiler) return [{ 'not run': `it needs ${NEEDS}` }];
  for (const [problem, kernels, views = 1] of CASES) {
    const [record, values] = [await callsOf(problem), views * problem.shape.reduce((a, b) => a * b)];
    for (const [kernel, mark] of Object.entries(kernels)) {
      console.error(`machine-code: ${kernel}`);
      const latest = new Map(record.calls.filter(({ code }) => code.includes(mark)).map((call) => [call.code, call]));
      const figures = [...latest.values()].map((call) => {
        const { statistics, bindings, ...compiled } = compiler.compile(call.code);
        const picks = Array.from({ length: PICKS }, (_, k) => Math.floor(((0.5 + 0.618034 * k) % 1) * call.groups));
        const counts = vectorInstructionsOf(
          compiled,
          bindings.map((name) => record.bufferOf(call, name)),
          call.groups,
          picks,
        );
        return {
          kernel,
          'vector instructions a value': (counts.reduce((a, b) => a + b) * WAVE * call.groups) / PICKS / values,
          'vector registers': statistics.VGPRs,
          spilled: statistics['Spilled VGPRs'] + statistics['Spilled SGPRs'] + statistics['Scratch size'],
          'instructions in all': statistics.Instructions,
        };
      });
      rows.push(figures.sort((a, b) => b['vector instructions a value'] - a['vector instructions a value'])[0]);
    }
  }
  compiler.close();
  return rows;
}
