// Dense products on their own, against jax-js. Loaded through Vite, as it reaches into the source.
import { defaultDevice, getWebGPUDevice, init, numpy } from '@jax-js/jax';
import { create, globals } from 'webgpu';
import { plainWorkspace } from '../../src/cpu/workspace.js';
import { createOperator } from '../../src/cpu/operators/index.js';
import { simdWorkspace } from '../../src/cpu/simd/workspace.js';
import { tuningFor } from '../../src/gpu/tuning.js';
import { readOperator } from '../../src/problem/operators.js';
import { distance, norm } from '../support/algebra.mjs';
import { gpuProducts } from '../support/gpu-products.mjs';
import { seeded } from '../support/random.mjs';
import { race } from './measure.mjs';

function sample(rows, cols) {
  const random = seeded(1);
  const data = new Float32Array(rows * cols).map(() => random.uniform() - 0.5);
  const { operator } = readOperator({ type: 'dense', matrix: { data, shape: [rows, cols] } }, [cols], 'operator');
  return { operator, x: random.vector(cols), y: random.vector(rows) };
}

function jaxProducts(device, { operator, x, y }) {
  defaultDevice(device);
  const matrix = numpy.array(operator.values).reshape([operator.rows, operator.cols]);
  const [u, v] = [x, y].map((values) => numpy.array(Float32Array.from(values)));
  return {
    forward: () => numpy.matmul(matrix.ref, u.ref).data(),
    adjoint: () => numpy.matmul(v.ref, matrix.ref).data(),
    destroy: () => [matrix, u, v].forEach((array) => array.dispose()),
  };
}

function cpuProducts(workspace, { operator, x, y }) {
  const map = createOperator(operator, workspace);
  const [u, v, image, preimage] = [x, y, y, x].map((values) => workspace.adopt(values.slice()));
  return {
    forward: () => (map.apply(u, image), image),
    adjoint: () => (map.addAdjoint(v, preimage.fill(0)), preimage),
  };
}

async function compare(label, contenders) {
  const rows = [];
  for (const [key, product] of [
    ['forward', 'A x'],
    ['adjoint', 'Aᵀ y'],
  ]) {
    const works = Object.values(contenders).map((contender) => contender[key]);
    const expected = await works[0]();
    for (const work of works)
      if (!(distance(await work(), expected) < 1e-4 * norm(expected))) throw new Error(`${label}: products disagree`);
    const times = await race(works);
    rows.push({
      matrix: label,
      product,
      ...Object.fromEntries(Object.keys(contenders).map((name, k) => [`${name} ms`, times[k]])),
    });
  }
  for (const contender of Object.values(contenders)) contender.destroy?.();
  return rows;
}

export async function gpuKernels() {
  Object.assign(globalThis, globals);
  const gpu = create(process.env.DYKSTRA_DAWN_FLAGS?.split(' ') ?? []);
  Object.defineProperty(globalThis, 'navigator', { value: { gpu, userAgent: 'Node' }, configurable: true });
  await init('webgpu');
  const device = getWebGPUDevice();
  const rows = [];
  for (const shape of [
    [4096, 4096],
    [256, 65_536],
    [65_536, 256],
  ]) {
    const data = sample(...shape);
    const ours = await gpuProducts(device, tuningFor(device), data.operator, data.x, data.y);
    rows.push(...(await compare(shape.join(' × '), { dykstra: ours, 'jax-js': jaxProducts('webgpu', data) })));
  }
  return rows;
}

export async function cpuKernels() {
  await init('wasm');
  const data = sample(4096, 4096);
  return compare('4096 × 4096', {
    'SIMD (f64 sums)': cpuProducts(await simdWorkspace(2 ** 27), data),
    'plain loops': cpuProducts(plainWorkspace, data),
    'jax-js wasm (f32 sums)': jaxProducts('wasm', data),
  });
}
