import { decodeArray, type DenseArray } from 'dykstra-webgpu/io';
import { peakOf, type Picture } from './scene.js';

const MOST_PIXELS = 4096 * 4096;

/** For WebP, GIF and the like, which the library leaves to the browser. */
async function decodeInBrowser(file: File): Promise<Picture> {
  const bitmap = await createImageBitmap(file);
  const { width, height } = bitmap;
  checkSize(file, height, width);
  const pen = new OffscreenCanvas(width, height).getContext('2d')!;
  pen.drawImage(bitmap, 0, 0);
  const { data } = pen.getImageData(0, 0, width, height);
  return {
    data: new Float32Array(3 * width * height).map((_, i) => data[i + Math.floor(i / 3)] / 255),
    shape: [height, width, 3],
  };
}

function checkSize(file: File, height: number, width: number): void {
  if (height * width > MOST_PIXELS)
    throw new Error(`${file.name} is ${width} × ${height}; this page takes up to 4096 × 4096 pixels.`);
}

export async function open(file: File): Promise<Picture> {
  const { data, shape, origin }: DenseArray = await decodeArray(new Uint8Array(await file.arrayBuffer()), file.name, {
    frames: true,
  }).catch((error: Error) =>
    decodeInBrowser(file).catch((other: unknown) => {
      throw other instanceof DOMException
        ? new Error(`That is not a picture this page can read. ${error.message}`)
        : other;
    }),
  );
  if (origin?.animation)
    throw new Error(`${file.name} is an animation. This page takes one picture; the command restores every frame.`);
  if (shape.length !== 2 && !(shape.length === 3 && shape[2] === 3)) {
    throw new Error(`${file.name} holds an array of shape [${shape.join(', ')}], not a grey or colour picture.`);
  }
  checkSize(file, shape[0], shape[1]);
  // Only 8-bit pictures are sure to fill their range; others are stretched to be seen.
  const stretches = origin?.sample?.type !== 'u1' && origin?.sample !== undefined;
  const [least, most] = [-peakOf(data.map((value) => -value)), peakOf(data)];
  // A little below zero is noise, and a sinogram needs its zero kept.
  const black = least < -most / 2 ? least : 0;
  const white = (stretches ? most : Math.max(1, most)) - black || 1;
  // A grey picture saved as colour would cost three times the work.
  const isGrey = shape.length === 3 && data.every((value, i) => value === data[i - (i % 3)]);
  const step = isGrey ? 3 : 1;
  return {
    data: new Float32Array(data.length / step).map((_, i) => (data[i * step] - black) / white),
    shape: isGrey ? shape.slice(0, 2) : shape,
  };
}
