// What the instructions in our kernels compute for one invocation. Values are 32-bit words.

const word = new DataView(new ArrayBuffer(4));
export const toFloat = (bits) => (word.setUint32(0, bits), word.getFloat32(0));
export const toBits = (value) => (word.setFloat32(0, value), word.getUint32(0));

const { abs, ceil, floor, imul, max, min, sqrt, trunc } = Math;
const middle = (a, b, c) => max(min(a, b), min(max(a, b), c));
const highWord = (a, b) => Number((BigInt(a) * BigInt(b)) >> 32n);
const low24 = (a) => a & 0xffffff;

/** By name, without the unit's prefix and the type's suffix. The suffix says how the operands are read. */
const OPERATIONS = {
  mov: (a) => a,
  readfirstlane: (a) => a,
  movk: (a) => (a << 16) >> 16,
  add: (a, b) => a + b,
  add3: (a, b, c) => a + b + c,
  sub: (a, b) => a - b,
  subrev: (a, b) => b - a,
  abs,
  absdiff: (a, b) => abs(a - b),
  min,
  min3: min,
  max,
  max3: max,
  med3: middle,
  mul_lo: imul,
  mul_hi: highWord,
  mul_u32: (a, b) => imul(low24(a), low24(b)),
  mad_u32: (a, b, c) => imul(low24(a), low24(b)) + c,
  and: (a, b) => a & b,
  andn2: (a, b) => a & ~b,
  or: (a, b) => a | b,
  orn2: (a, b) => a | ~b,
  nor: (a, b) => ~(a | b),
  xor: (a, b) => a ^ b,
  xnor: (a, b) => ~(a ^ b),
  not: (a) => ~a,
  lshl: (a, b) => a << b,
  lshr: (a, b) => a >>> b,
  ashr: (a, b) => a >> b,
  lshlrev: (a, b) => b << a,
  lshrrev: (a, b) => b >>> a,
  ashrrev: (a, b) => b >> a,
  lshl_add: (a, b, c) => (a << b) + c,
  add_lshl: (a, b, c) => (a + b) << c,
  ...Object.fromEntries([1, 2, 3, 4].map((places) => [`lshl${places}_add`, (a, b) => (a << places) + b])),
  bfm: (count, first) => (2 ** count - 1) << first,
  bfe: (a, first, count) => (a >>> first) & (2 ** count - 1),
  brev: (a) => parseInt([...a.toString(2).padStart(32, '0')].reverse().join(''), 2),
  cndmask: (a, b, mask) => (mask ? b : a),
  fma: (a, b, c) => a * b + c,
  fmamk: (a, b, c) => a * b + c,
  fmaak: (a, b, c) => a * b + c,
  rcp: (a) => 1 / a,
  rsq: (a) => 1 / sqrt(a),
  sqrt,
  floor,
  ceil,
  trunc,
};

const COMPARISONS = {
  eq: (a, b) => a === b,
  lg: (a, b) => a !== b,
  ne: (a, b) => a !== b,
  lt: (a, b) => a < b,
  le: (a, b) => a <= b,
  gt: (a, b) => a > b,
  ge: (a, b) => a >= b,
};

const READERS = { f: toFloat, i: (bits) => bits | 0, u: (bits) => bits, b: (bits) => bits };
const WRITERS = {
  f: toBits,
  i: (value) => trunc(middle(value || 0, -(2 ** 31), 2 ** 31 - 1)),
  u: (value) => trunc(middle(value || 0, 0, 2 ** 32 - 1)),
};

/** A function from the operands' words to the result's. An instruction that is not known here is an error, never a guess. */
export function meaningOf(mnemonic) {
  const [, name, type] = /^[sv]_(.+?)(?:_nc)?_([fiub])\d+$/.exec(mnemonic) ?? [];
  const [read, [kind, ...rest]] = [READERS[type], name?.split('_') ?? []];
  if (kind === 'cvt') return (bits) => WRITERS[rest[0][0]](read(bits));
  if (kind?.startsWith('cmp')) {
    const [holds, opposite] = [COMPARISONS[rest[0]], COMPARISONS[rest[0].slice(1)]];
    return (a, b) => -(holds ? holds(read(a), read(b)) : !opposite(read(a), read(b)));
  }
  const operation =
    name === 'mul' ? (type === 'f' ? (a, b) => a * b : imul) : OPERATIONS[name === 'fmac' ? 'fma' : name];
  if (!operation) throw new Error(`the benchmark does not know the instruction ${mnemonic}`);
  return (...words) => (type === 'f' ? toBits : Number)(operation(...words.map(read)));
}
