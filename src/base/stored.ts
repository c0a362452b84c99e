/** An array of three axes that need not fit in memory, such as a scan in its file. */
export interface StoredArray {
  shape: number[];
  /** The part whose place along `axis` is one of `count` from `first` on, in the array's own order. */
  read(axis: 0 | 1, first: number, count: number): Promise<Float32Array | Float64Array>;
  /** Hears beforehand which places along axis 1 will be read, so that it can gather them in one pass over its pages. */
  expect?(rows: readonly number[], onProgress?: (done: number) => void): Promise<void>;
}

export const isStored = (input: unknown): input is StoredArray => typeof Object(input).read === 'function';

/** An array in memory, read the same way. With fewer axes, it gets leading ones of length 1. */
export function asStored({ data, shape: own }: { data: Float32Array | Float64Array; shape: number[] }): StoredArray {
  const shape = [1, 1, ...own].slice(-3);
  const [pages, height, width] = shape;
  return {
    shape,
    async read(axis, first, count) {
      if (axis === 0) return data.subarray(first * height * width, (first + count) * height * width);
      const part = new Float64Array(pages * count * width);
      for (let page = 0, at = first * width; page < pages; page++, at += height * width)
        part.set(data.subarray(at, at + count * width), page * count * width);
      return part;
    },
  };
}
