export function seeded(seed) {
  let state = (seed * 2654435761 + 12345) >>> 0;
  const uniform = () => {
    state = (state + 0x6d2b79f5) >>> 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return (((mixed ^ (mixed >>> 14)) >>> 0) + 0.5) / 2 ** 32;
  };
  const normal = () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
  return {
    uniform,
    normal,
    vector: (length, scale = 1) => new Float64Array(length).map(() => scale * normal()),
    integer: (low, high) => low + Math.floor(uniform() * (high - low + 1)),
    pick: (choices) => choices[Math.floor(uniform() * choices.length)],
  };
}
