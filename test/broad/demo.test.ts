// The built demo, served from a sub-path, in headless Chromium.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { encodeArray } from '../../src/io/index.js';
import { applyOperator, readArrayFile } from '../../src/node.js';
import { pNorm, minus } from '../support/algebra.mjs';
import { launchBrowser, serve } from '../support/browser.mjs';
import { drawing, withNoise } from '../support/problems.mjs';

const folder = mkdtempSync(join(tmpdir(), 'dykstra-demo-'));
const complaints = [];
let browser, site, page;

async function visit(owner) {
  const context = await owner.newContext({ permissions: ['clipboard-read', 'clipboard-write'] });
  const tab = await context.newPage();
  tab.setDefaultTimeout(90_000);
  tab.on('console', (message) => complaints.push(message.text()));
  tab.on('pageerror', (error) => complaints.push(error.message));
  tab.on(
    'request',
    (request) =>
      /^(data|blob):/.test(request.url()) || request.url().startsWith(site.url) || complaints.push(request.url()),
  );
  await tab.goto(site.url);
  return tab;
}

/** The status line's text once the work behind it has ended. */
const ending = (id = 'restore-status', tab = page) => tab.textContent(`#${id}[data-state]:not([data-state=busy])`);
const psnr = async (id) => Number(/[\d.]+/.exec(await page.textContent(`#${id}-psnr`))[0]);
const chooseJob = (name) => page.click(`.tabs >> text=${name}`);
const png = (image) => Buffer.from(encodeArray(image, 'a.png'));

async function upload(name, buffer) {
  await page.setInputFiles('#file', { name, mimeType: 'image/png', buffer });
  await page.waitForSelector(`#picture option:checked:has-text(${JSON.stringify(name)})`, { state: 'attached' });
}

async function download(id) {
  const [file] = await Promise.all([page.waitForEvent('download'), page.click(id)]);
  const path = join(folder, file.suggestedFilename());
  await file.saveAs(path);
  return path;
}

beforeAll(async () => {
  execFileSync('npm', ['run', 'build:demo', '--', '--outDir', join(folder, 'site')], {
    env: { ...process.env, NODE_ENV: 'production' },
  });
  [site, browser] = await Promise.all([serve(join(folder, 'site')), launchBrowser()]);
  page = await visit(browser);
});

afterEach(() => expect(complaints.splice(0)).toEqual([]));

afterAll(async () => {
  await browser?.close();
  site?.close();
  rmSync(folder, { recursive: true });
});

test('it opens on a restored picture, and names the adapter', async () => {
  expect(await ending()).toMatch(/^Solved/);
  expect((await psnr('result')) - (await psnr('input'))).toBeGreaterThan(8);
  expect(await page.textContent('#adapter')).toMatch(/WebGPU adapter: \w/);
});

test('the strength changes the picture, by keyboard', async () => {
  const before = await psnr('result');
  await page.press('#strength', 'Home');
  expect([await ending(), (await psnr('result')) < before - 3]).toEqual([expect.stringMatching(/^Solved/), true]);
  await page.fill('#strength', '1');
  await ending();
});

test('camera and photon noise are removed too', async () => {
  for (const kind of ['camera', 'photon', 'white']) {
    await page.selectOption('#noise-kind', kind);
    expect([await ending(), (await psnr('result')) - (await psnr('input')) > 4]).toEqual([
      expect.stringMatching(/^Solved/),
      true,
    ]);
  }
});

test('the picture is redrawn while the slider is still held', async () => {
  const before = await psnr('result');
  await page.locator('#strength').evaluate((slider) => {
    for (const value of ['0.6', '0.2']) Object.assign(slider, { value }).dispatchEvent(new Event('input'));
  });
  await expect.poll(() => psnr('result'), { timeout: 20_000 }).toBeLessThan(before - 3);
  await page.fill('#strength', '1');
  await expect.poll(() => psnr('result'), { timeout: 20_000 }).toBe(before);
});

/** The mean size of the steps between neighbouring red values, in what an element shows. */
const roughnessOf = (locator) =>
  locator.evaluate(async (element) => {
    const bitmap = await createImageBitmap(element);
    const pen = new OffscreenCanvas(bitmap.width, bitmap.height).getContext('2d');
    pen.drawImage(bitmap, 0, 0);
    const reds = pen.getImageData(0, 0, bitmap.width, bitmap.height).data.filter((_, i) => i % 4 === 0);
    return reds.reduce((sum, red, i) => sum + Math.abs(red - reds.at(i - 1)), 0) / reds.length;
  });

test('a video file is denoised on both backends, and the camera too, with the frame rate', async () => {
  const bytes = await page.evaluate(async () => {
    const pen = Object.assign(document.createElement('canvas'), { width: 64, height: 48 }).getContext('2d');
    const recorder = new MediaRecorder(pen.canvas.captureStream(), { videoBitsPerSecond: 1e7 });
    const recorded = new Promise((resolve) => (recorder.ondataavailable = ({ data }) => resolve(data.bytes())));
    recorder.start();
    for (let frame = 0; frame < 15; frame++) {
      const noise = new Uint8ClampedArray(4 * 64 * 48).map((_, i) => (i % 4 < 3 ? 100 + 60 * Math.random() : 255));
      pen.putImageData(new ImageData(noise, 64), 0, 0);
      await new Promise((resolve) => setTimeout(resolve, 50));
    }
    recorder.stop();
    return [...(await recorded)];
  });
  await page.setInputFiles('#video-file', { name: 'noise.webm', mimeType: 'video/webm', buffer: Buffer.from(bytes) });
  for (const [backend, place] of [
    ['webgpu', 'WebGPU'],
    ['cpu', 'the CPU'],
  ]) {
    await page.selectOption('#video-backend', backend);
    await expect
      .poll(() => page.textContent('#video-status'), { timeout: 40_000 })
      .toContain(`frames a second at 64 × 48, on ${place}`);
    const ratio = async () =>
      (await roughnessOf(page.locator('#video-result'))) / (await roughnessOf(page.locator('#video-input')));
    await expect.poll(ratio, { timeout: 20_000 }).toSatisfy((each) => each > 0 && each < 0.5);
  }
  await page.click('#video-camera');
  await page.waitForSelector('#video-status:has-text("frames a second at 640 × 480")');
  await page.click('#video-stop');
  expect(await page.locator('#video-input').evaluate((video) => video.srcObject.active)).toBe(false);
});

test('the canvas example restores its canvas', async () => {
  const [checkout, tab] = [await serve('.'), await browser.newPage()];
  await tab.goto(`${checkout.url}demo/examples/canvas.html`);
  await tab.waitForSelector('p:has-text("solved")');
  expect(await roughnessOf(tab.locator('canvas'))).toBeLessThan(3);
  await tab.close();
  checkout.close();
});

test('the wipe uncovers the input, and the zoom shows actual pixels', async () => {
  const look = () => page.locator('#viewer').screenshot();
  const restored = await look();
  await page.fill('#wipe', '50');
  expect((await look()).equals(restored)).toBe(false);
  await page.check('#zoom');
  expect((await page.locator('#result').boundingBox()).width).toBe(320);
  await page.uncheck('#zoom');
});

test('an upload is restored, and its downloaded problem solves to its downloaded image', async () => {
  await upload('<b>mine.png', png(withNoise(drawing(36, 48, 3), 0.08)));
  expect(await ending()).toMatch(/^Solved/);
  expect(await page.locator('#picture b').count()).toBe(0);
  const [image, problem] = [await download('#download-image'), await download('#download-problem')];
  execFileSync(process.execPath, ['dist/cli.js', 'solve', problem, '--tol', '1e-3', '--out', join(folder, 'x.npy')]);
  const [shown, solved] = await Promise.all([image, join(folder, 'x.npy')].map((path) => readArrayFile(path)));
  expect(shown.shape).toEqual([36, 48, 3]);
  expect(pNorm(minus(shown.data, solved.data), Infinity)).toBeLessThan(0.01);
});

test.each(['drop', 'paste'])('a picture can arrive by %s', async (type) => {
  await page.evaluate(
    ([kind, bytes]) => {
      const data = new DataTransfer();
      data.items.add(new File([Uint8Array.from(bytes)], `${kind}.png`));
      dispatchEvent(
        kind === 'drop'
          ? new DragEvent(kind, { dataTransfer: data })
          : new ClipboardEvent(kind, { clipboardData: data }),
      );
    },
    [type, [...png(drawing(32))]],
  );
  await page.waitForSelector(`#picture option:checked:has-text("${type}.png")`, { state: 'attached' });
  expect(await ending()).toMatch(/^Solved/);
});

test.each(['Denoise', 'Deblur', 'Inpaint', 'Tomography'])('%s runs on WebGPU', async (job) => {
  await page.selectOption('#backend', 'webgpu');
  if (job === 'Denoise') await page.check('#simulate');
  await chooseJob(job);
  if (job === 'Tomography') await page.fill('#views', '16');
  if (job === 'Inpaint') {
    await page.fill('#brush', '9');
    await page.dragAndDrop('#mask', '#mask', { sourcePosition: { x: 120, y: 80 }, targetPosition: { x: 300, y: 240 } });
  }
  expect(await ending()).toMatch(/^Solved .* on WebGPU/);
  expect(await psnr('result')).toBeGreaterThan(job === 'Tomography' ? 25 : (await psnr('input')) + 1);
});

test('a picture job is compared on both backends', async () => {
  await page.selectOption('#compare-problem', 'denoise');
  await page.click('#compare-run');
  expect(await ending('compare-status')).toMatch(/1,024 unknowns/);
  expect(Number(/difference: (\S+)\./.exec(await page.textContent('#compare-summary'))[1])).toBeLessThan(0.01);
});

test('the dense comparison shows curves, and copies as Markdown', async () => {
  await page.selectOption('#compare-problem', 'dense');
  await page.selectOption('#compare-size', '250');
  await page.click('#compare-run');
  await ending('compare-status');
  expect(await page.locator('#compare-results .chart canvas').count()).toBe(2);
  await page.click('#compare-copy');
  await page.waitForSelector('#compare-status:has-text("Copied")');
  expect(await page.evaluate(() => navigator.clipboard.readText())).toContain('| Status | solved | solved |');
});

test('the device is measured, and that can be cancelled', async () => {
  await page.click('#compare-bench');
  await page.waitForSelector('#compare-status:has-text("Measuring dense")');
  await page.click('#compare-cancel');
  await page.click('#compare-bench');
  expect(await ending('compare-status')).toBe('The device was measured.');
  expect(await page.textContent('#bench-results')).toMatch(
    /Copy bandwidth: [\d.]+ GB.*\| block DCT \|.*\| denoise 64²/s,
  );
});

test('the ladder plots time against size, and copies what auto goes by', async () => {
  await page.click('#compare-ladder');
  expect(await ending('compare-status')).toMatch(/^2 sizes/);
  expect(await page.locator('#by-size canvas').count()).toBe(1);
  await page.click('#compare-copy');
  await page.waitForSelector('#compare-status:has-text("Copied")');
  expect(await page.evaluate(() => navigator.clipboard.readText())).toMatch(
    /a dispatch.*WebGPU ms a sweep[^]*\| 250 \|/,
  );
});

test.each(['scan.npy', 'scan.tif'])("a sinogram of one's own is reconstructed from %s", async (name) => {
  await page.selectOption('#backend', 'cpu');
  const angles = Array.from({ length: 30 }, (_, k) => 6 * k);
  await upload(name, Buffer.from(encodeArray(applyOperator({ type: 'radon', angles }, drawing(48)), name)));
  expect(await ending()).toMatch(/^Solved/);
  const { data } = await readArrayFile(await download('#download-image'));
  const peak = Math.max(...drawing(48).data);
  expect(
    pNorm(
      minus(
        data.map((value) => value * peak),
        drawing(48).data,
      ),
      2,
    ) / 48,
  ).toBeLessThan(0.05);
});

test('a bad file gets a plain message', async () => {
  await page.setInputFiles('#file', {
    name: 'cut.png',
    mimeType: 'image/png',
    buffer: readFileSync('test/fixtures/grey8.png').subarray(0, 40),
  });
  expect(await ending()).toMatch(/not a picture this page can read.*truncated/);
});

test('Cancel stops a 2048² picture at once, and the next solve works', async () => {
  await chooseJob('Denoise');
  await upload('large.png', png(withNoise(drawing(2048), 0.1)));
  await page.waitForSelector('#restore-status:has-text("% done")');
  await page.click('#cancel');
  expect(await page.textContent('#restore-status')).toBe('Cancelled.');
  await page.selectOption('#picture', 'phantom');
  expect(await ending()).toMatch(/^Solved/);
});

test('the point moves by keyboard, and Example 5.1 shows its rate', async () => {
  const before = await ending('plane-status');
  await page.press('#plane-point', 'ArrowLeft');
  await expect.poll(() => ending('plane-status'), { timeout: 20_000 }).not.toBe(before);
  await page.selectOption('#example', 'degenerate');
  expect(await ending('rates-status')).toContain('Observed: t^−0.50');
});

test('the CPU uses threads in an isolated page', async () => {
  await upload('medium.png', png(withNoise(drawing(400), 0.1)));
  const cores = await page.evaluate(() => Math.min(navigator.hardwareConcurrency, 16));
  expect(await ending()).toContain(cores > 1 ? `on the CPU with ${cores} threads` : 'on the CPU.');
});

test('the dark theme has light text on dark, and nothing overflows at phone width', async () => {
  await page.emulateMedia({ colorScheme: 'dark' });
  const reds = await page.evaluate(() =>
    ['color', 'backgroundColor'].map((key) => Number(/\d+/.exec(getComputedStyle(document.body)[key]))),
  );
  expect([reds[0] > 200, reds[1] < 40]).toEqual([true, true]);
  await page.check('#zoom');
  await page.setViewportSize({ width: 360, height: 700 });
  await expect
    .poll(() => page.evaluate(() => document.documentElement.scrollWidth), { timeout: 20_000 })
    .toBeLessThanOrEqual(360);
});

test('without WebGPU it runs on the CPU and says why', async () => {
  const plain = await launchBrowser({ webgpu: false });
  try {
    const tab = await visit(plain);
    expect(await ending('restore-status', tab)).toMatch(/^Solved .* on the CPU/);
    expect(await tab.textContent('#adapter')).toMatch(/WebGPU is unavailable: .*CPU instead/);
    await tab.click('#compare-run');
    await ending('compare-status', tab);
    expect(await tab.textContent('#compare-summary')).toMatch(/only the CPU ran/);
    // Chromium itself logs that it found no adapter.
    expect(complaints.splice(0).filter((text) => !/No available adapters|WebGPU Context Provider/.test(text))).toEqual(
      [],
    );
  } finally {
    await plain.close();
  }
});
