import { describe, expect, test } from 'vitest';
import { project } from '../../src/node.js';
import { newDevice, posingAsHardware } from '../support/devices.mjs';
import { hardwareProblems } from '../support/hardware.mjs';

describe('a driver that miscompiles', () => {
  const problems = hardwareProblems();

  test.each([
    ['one-pass', 'one pass for a box', 'sum += partSums[k];', ''],
    ['FFT', 'fourier', '-twiddle.y', 'twiddle.y'],
    ['Radon', 'a fan', '= directions[view]', '= directions[0]'],
    ['parallel Radon', 'radon', '-direction.y) / ', 'direction.y) / '],
    ['cone beam', 'a cone beam', '-direction.yx, -direction.xy', 'direction.yx, direction.xy'],
    ['picture DCT', 'block DCT', 'lack > 0u', 'lack == 0u'],
    ['tiled convolution', 'convolution', 'TAP_COUNT - 1u - k', 'k'],
    ['tiled product', 'tiled psd', 'own.y + 8u * j', 'own.y'],
    ['variation', 'total variation', 'arriving - dot(', 'arriving + dot('],
  ])('%s kernels is refused for them alone', async (family, name, right, wrong) => {
    const own = posingAsHardware(await newDevice());
    const compile = own.createShaderModule.bind(own);
    own.createShaderModule = ({ code }) => compile({ code: code.replaceAll(right, wrong) });
    const options = { backend: 'webgpu', device: own };
    await expect(project(problems[name], options)).rejects.toMatchObject({
      code: 'self-check',
      message: expect.stringContaining(family),
    });
    expect(
      (await project({ point: [3, 4], constraints: [{ set: { type: 'ball', radius: 1 } }] }, options)).status,
    ).toBe('solved');
  });
});
