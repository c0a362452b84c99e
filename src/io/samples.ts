/** Numbers as binary files store them. */

export const SAMPLE_ARRAYS = {
  u1: Uint8Array,
  i1: Int8Array,
  u2: Uint16Array,
  i2: Int16Array,
  u4: Uint32Array,
  i4: Int32Array,
  f4: Float32Array,
  f8: Float64Array,
};

/** NumPy's names: unsigned, signed or float, and the bytes a sample. */
export type SampleType = keyof typeof SAMPLE_ARRAYS;
export type Samples = InstanceType<(typeof SAMPLE_ARRAYS)[SampleType]>;
export type Reader = (view: DataView, at: number, little: boolean) => number;

export const isSampleType = (type: string): type is SampleType => Object.hasOwn(SAMPLE_ARRAYS, type);

const half: Reader = (view, at, little) => {
  const bits = view.getUint16(at, little);
  const [sign, exponent, fraction] = [bits >> 15 ? -1 : 1, (bits >> 10) & 31, bits & 1023];
  if (exponent === 31) return fraction ? NaN : sign * Infinity;
  return sign * (exponent ? 1024 + fraction : 2 * fraction) * 2 ** (exponent - 25);
};

/** x86's 80-bit long double, padded to 16 bytes. */
const extended: Reader = (view, at, little) => {
  const top = view.getUint16(at + (little ? 8 : 6), little);
  const significand = Number(view.getBigUint64(at + (little ? 0 : 8), little)) / 2 ** 63;
  if (top & 0x7fff && significand < 1) throw new Error('its long doubles are not in x86 format; save it as float64');
  if ((top & 0x7fff) === 0x7fff && significand > 1) return NaN;
  return (top >> 15 ? -1 : 1) * significand * 2 ** ((top & 0x7fff) - 16383);
};

export const READERS: Record<string, Reader> = {
  b1: (view, at) => Number(view.getUint8(at) !== 0),
  i1: (view, at) => view.getInt8(at),
  u1: (view, at) => view.getUint8(at),
  i2: (view, at, little) => view.getInt16(at, little),
  u2: (view, at, little) => view.getUint16(at, little),
  i4: (view, at, little) => view.getInt32(at, little),
  u4: (view, at, little) => view.getUint32(at, little),
  i8: (view, at, little) => Number(view.getBigInt64(at, little)),
  u8: (view, at, little) => Number(view.getBigUint64(at, little)),
  f2: half,
  f4: (view, at, little) => view.getFloat32(at, little),
  f8: (view, at, little) => view.getFloat64(at, little),
  f16: extended,
};

/** All the whole samples in `bytes`. */
export function readSamples(bytes: Uint8Array, type: string, little: boolean): Float64Array {
  const [read, width, view] = [
    READERS[type],
    Number(type.slice(1)),
    new DataView(bytes.buffer, bytes.byteOffset, bytes.length),
  ];
  const values = new Float64Array(Math.floor(bytes.length / width));
  for (let i = 0; i < values.length; i++) values[i] = read(view, i * width, little);
  return values;
}

/** Clipping by less than this share of the type's range is rounding or overshoot, and not worth a warning. */
const NOTABLE_CLIP = 0.05;

export function rangeOf(type: SampleType): [number, number] {
  const count = 2 ** (8 * Number(type[1]));
  return type[0] === 'f' ? [-Infinity, Infinity] : type[0] === 'u' ? [0, count - 1] : [-count / 2, count / 2 - 1];
}

/** Stores value × unit + offset; integers are rounded and clipped. */
export function toSamples(data: ArrayLike<number>, type: SampleType, unit: number, warn: Warn, offset = 0): Samples {
  const samples = new SAMPLE_ARRAYS[type](data.length);
  const [low, high] = rangeOf(type);
  let worst = 0;
  for (let i = 0; i < data.length; i++) {
    const value = data[i] * unit + offset;
    const kept = value < low ? low : value > high ? high : value;
    if (kept !== value) worst = Math.max(worst, Math.abs(kept - value) || 0);
    samples[i] = high === Infinity ? value : Math.round(kept);
  }
  if (worst > NOTABLE_CLIP * (high - low)) {
    warn(`holds only ${(low - offset) / unit} to ${(high - offset) / unit}, so x was clipped; .npy keeps every value`);
  }
  return samples;
}

export const bytesOf = (samples: ArrayBufferView): Uint8Array =>
  new Uint8Array(samples.buffer, samples.byteOffset, samples.byteLength);

export type Warn = (warning: string) => void;
