// A simulated slice for radiotherapy planning: a round body, with a C-shaped target wrapped around a sensitive core.
// Each matrix gives one structure's dose in every voxel, for a unit of fluence in every beamlet. It is no clinical model.

/** In grays. The target lies too near the core for all three to hold. */
export const PRESCRIPTION = { target: { lower: 57, upper: 63 }, core: { upper: 10 }, body: { upper: 45 } };

function structureAt(x, y) {
  const radius = Math.hypot(x, y);
  if (radius < 0.16) return 'core';
  return radius > 0.24 && radius < 0.55 && Math.abs(Math.atan2(x, -y)) > 0.7 ? 'target' : 'body';
}

/** A narrow beam with a wide, faint halo of scatter, which fades with depth. */
function doseOf(x, y, angle, offset, width) {
  const across = x * Math.cos(angle) + y * Math.sin(angle);
  const depth = Math.sqrt(1 - across ** 2) + y * Math.cos(angle) - x * Math.sin(angle);
  const bell = (spread) => (width / spread) * Math.exp(-0.5 * ((across - offset) / spread) ** 2);
  return 0.4 * Math.exp(-0.5 * depth) * (0.9 * bell(0.6 * width) + 0.1 * bell(0.25));
}

/** `radius` is the body's, in voxels. */
export function pencilBeams({ radius, beams, beamlets }) {
  const voxels = { target: [], core: [], body: [] };
  for (let row = -Math.floor(radius); row <= radius; row++) {
    for (let column = -Math.floor(radius); column <= radius; column++) {
      const [x, y] = [column / radius, row / radius];
      if (Math.hypot(x, y) < 1) voxels[structureAt(x, y)].push([x, y]);
    }
  }
  const [columns, width] = [beams * beamlets, 1.3 / beamlets];
  const matrixOf = (places) => ({
    shape: [places.length, columns],
    data: Float64Array.from({ length: places.length * columns }, (_, at) => {
      const [[x, y], beam, beamlet] = [
        places[Math.floor(at / columns)],
        Math.floor((at % columns) / beamlets),
        at % beamlets,
      ];
      return doseOf(x, y, (2 * Math.PI * beam) / beams, (beamlet + 0.5 - beamlets / 2) * width, width);
    }),
  });
  return Object.fromEntries(Object.entries(voxels).map(([name, places]) => [name, matrixOf(places)]));
}
