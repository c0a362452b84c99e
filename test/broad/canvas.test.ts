// Clips played to real canvases in headless Chromium, whose pixels are read back from the screen.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { psnr } from '../../src/imaging/index.js';
import { decodeArray } from '../../src/io/index.js';
import { launchBrowser, serve } from '../support/browser.mjs';
import { coloursOf, noisy, pixelsOf, woven } from '../support/clips.mjs';
import { changed } from '../support/noise.mjs';
import { drawing } from '../support/problems.mjs';

const [HEIGHT, WIDTH] = [48, 80];
const [first, second] = [drawing(HEIGHT, WIDTH, 3), changed(woven(HEIGHT, WIDTH, 3), (value) => 1 - value)];
const black = changed(first, () => 0);
const truths = [black, black, ...Array(4).fill(first), ...Array(3).fill(second)];
const frames = noisy(truths, 0.06).map((frame, k) => pixelsOf(k < 2 ? black : frame));
let browser, site;

beforeAll(async () => ([browser, site] = await Promise.all([launchBrowser(), serve('.')])));
afterAll(async () => {
  await browser.close();
  site.close();
});

/** A page that has `imaging`, a `device`, a `canvas` and `pixelsOf(bytes)`. */
async function openPage() {
  const page = await browser.newPage();
  await page.goto(`${site.url}demo/examples/canvas.html`);
  await page.waitForSelector('p:has-text("solved")');
  // As text, so that the test runner leaves the import alone.
  await page.evaluate(`(async () => {
    window.imaging = await import('dykstra-webgpu/imaging');
    window.device = await (await navigator.gpu.requestAdapter()).requestDevice();
    window.canvas = document.createElement('canvas');
    document.body.replaceChildren(canvas);
    window.pixelsOf = (bytes, settings) => new ImageData(Uint8ClampedArray.from(bytes), ${WIDTH}, ${HEIGHT}, settings);
  })()`);
  return page;
}

const onScreen = async (page) => (await decodeArray(await page.locator('canvas').screenshot(), 'shot.png')).data;

test.each([
  ['webgpu', 'VideoFrame', { live: true, temporal: true }],
  ['webgpu', 'texture', {}],
  ['2d', 'VideoFrame', { live: true }],
])('a clip that starts black and has a cut reaches a %s canvas from a %s', async (kind, source, options) => {
  const page = await openPage();
  await page.evaluate(
    ([kind, options]) => {
      const output = window.canvas.getContext(kind);
      output.configure?.({ device: window.device, format: navigator.gpu.getPreferredCanvasFormat() });
      window.restorer = window.imaging.createRestorer('removeNoise', { ...options, output });
    },
    [kind, options],
  );
  for (const [k, { data }] of frames.entries()) {
    const backend = await page.evaluate(
      async ([bytes, source]) => {
        const { device, restorer } = window;
        const pixels = window.pixelsOf(bytes);
        const size = [pixels.width, pixels.height];
        const frame =
          source === 'texture'
            ? device.createTexture({ size, format: 'rgba8unorm-srgb', usage: 1 | 2 })
            : new VideoFrame(await createImageBitmap(pixels), { timestamp: 0 });
        if (source === 'texture')
          device.queue.writeTexture({ texture: frame }, pixels.data, { bytesPerRow: 4 * size[0] }, size);
        const result = restorer.restore(frame);
        (frame.close ?? frame.destroy).call(frame);
        return (await result).report.backend;
      },
      [[...data], source],
    );
    expect(backend).toBe(kind === '2d' ? 'cpu' : 'webgpu');
    const [shown, given] = [await onScreen(page), coloursOf(data)].map((values) => psnr(values, truths[k].data));
    expect(shown, `frame ${k}`).toBeGreaterThan(k < 2 ? 60 : given + 5);
  }
  await page.close();
});

test("a canvas's own texture is refused with advice, and a wide ImageData stays wide", async () => {
  const page = await openPage();
  const found = await page.evaluate(
    async (bytes) => {
      const { device, canvas, imaging } = window;
      const pixels = window.pixelsOf(bytes, { colorSpace: 'display-p3' });
      const context = Object.assign(canvas, { width: pixels.width, height: pixels.height }).getContext('webgpu');
      context.configure({
        device,
        format: 'rgba8unorm',
        usage: GPUTextureUsage.COPY_DST | GPUTextureUsage.RENDER_ATTACHMENT,
      });
      const bitmap = await createImageBitmap(pixels);
      const late = imaging.removeNoise(bitmap, { device, output: context.getCurrentTexture() });
      const { name, message } = await late.catch((error) => error);
      return [name, message, (await imaging.removeNoise(pixels)).output.colorSpace];
    },
    [...frames[2].data],
  );
  expect(found).toEqual(['BackendError', expect.stringContaining('give its context'), 'display-p3']);
  await page.close();
});

test('the video example plays a camera', async () => {
  const page = await browser.newPage();
  await page.goto(`${site.url}demo/examples/video.html`);
  await expect.poll(async () => parseInt(await page.textContent('p')), { timeout: 90_000 }).toBeGreaterThan(2);
  const shown = await onScreen(page);
  // Chromium's test camera shows a green ground.
  expect([shown.length, shown[1] > shown[0] + 0.2]).toEqual([320 * 240 * 3, true]);
  await page.close();
});
