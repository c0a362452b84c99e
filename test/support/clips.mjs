// Clips whose truth is known, and textures to carry them.
import { contentsOf } from './devices.mjs';
import { changed } from './noise.mjs';
import { drawing, withNoise } from './problems.mjs';

/** A window on a larger picture. */
export function windowOn({ data, shape: [, width, colours = 1] }, [top, left], [rows, pixels]) {
  const values = new Float64Array(rows * pixels * colours).map(
    (_, i) => data[((top + Math.floor(i / colours / pixels)) * width + left) * colours + (i % (pixels * colours))],
  );
  return { data: values, shape: colours > 1 ? [rows, pixels, colours] : [rows, pixels] };
}

/** A drawing with a weave over it, which no single frame can keep through the noise. */
export function woven(height, width, colours = 1) {
  const { data, shape } = drawing(height, width, colours);
  const weave = (y, x) => Math.sin(0.9 * x + 3 * Math.sin(0.31 * y)) * Math.sin(1.3 * y + 2 * Math.cos(0.23 * x));
  return {
    data: data.map(
      (value, i) => 0.15 + 0.7 * value + 0.05 * weave(Math.floor(i / colours / width), Math.floor(i / colours) % width),
    ),
    shape,
  };
}

export const noisy = (truths, sigma) => truths.map((truth, k) => withNoise(truth, sigma, k + 1));

export const stackOf = (frames) => ({
  data: Float64Array.from(frames.flatMap(({ data }) => [...data])),
  shape: [frames.length, ...frames[0].shape],
});

/** Each frame's truth, for a camera that stands still, one that sees a faint disc pass, a pan, a slow pan, a fade and a cut. */
export function clipsOf(count, side, colours = 1) {
  const scene = woven(2 * side, 3 * side, colours);
  const frames = (at) => Array.from({ length: count }, (_, k) => at(k));
  const view = (left, top = side >> 1) => windowOn(scene, [top, left], [side, side]);
  const isDisc = (k, i) =>
    Math.hypot(Math.floor(i / colours / side) - side / 2, (Math.floor(i / colours) % side) - 6 * k) < 7;
  return {
    still: frames(() => view(side)),
    'passer-by': frames((k) => changed(view(side), (value, i) => value + 0.12 * isDisc(k, i))),
    pan: frames((k) => view(7 * k)),
    'slow pan': frames((k) => view(side + k)),
    fade: frames((k) => changed(view(side), (value) => value * (1 - 0.03 * k))),
    cuts: frames((k) => view((37 * k) % (2 * side), (23 * k) % side)),
  };
}

/** From three colours. The alpha is 255. */
export function pixelsOf({ data, shape: [height, width] }) {
  const bytes = new Uint8ClampedArray(4 * height * width);
  for (let i = 0; i < bytes.length; i++) bytes[i] = i % 4 < 3 ? 255 * data[3 * (i >> 2) + (i % 4)] : 255;
  return { data: bytes, width, height };
}

export const coloursOf = (bytes) =>
  Float64Array.from(
    bytes.filter((_, i) => i % 4 < 3),
    (value) => value / 255,
  );

export function fillTexture(device, texture, data) {
  const { width, height } = texture;
  device.queue.writeTexture({ texture }, data, { bytesPerRow: data.byteLength / height }, [width, height]);
  return texture;
}

export const textureOf = (device, { data, width, height }, format = 'rgba8unorm') =>
  fillTexture(device, device.createTexture({ size: [width, height], format, usage: 1 | 2 }), data);

export async function bytesOf(device, texture, bytesPerPixel = 4) {
  const [{ width, height }, encoder] = [texture, device.createCommandEncoder()];
  const bytesPerRow = 256 * Math.ceil((width * bytesPerPixel) / 256);
  const buffer = device.createBuffer({ size: bytesPerRow * height, usage: 4 | 8 });
  encoder.copyTextureToBuffer({ texture }, { buffer, bytesPerRow }, [width, height]);
  device.queue.submit([encoder.finish()]);
  const bytes = new Uint8Array((await contentsOf(device, buffer)).buffer);
  buffer.destroy();
  return bytes.filter((_, i) => i % bytesPerRow < bytesPerPixel * width);
}
