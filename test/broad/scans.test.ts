// Scans as scanners deliver them, simulated from exact line integrals of ellipses.
import { describe, expect, test } from 'vitest';
import { psnr, reconstruct } from '../../src/imaging/index.js';
import { project } from '../../src/node.js';
import { distance } from '../support/algebra.mjs';
import { seeded } from '../support/random.mjs';

const SIDE = 96;
/** Density, half-axes, and centre, in pixels. */
const BODY = [
  [0.5, 42, 34, 1, -2],
  [0.4, 11, 7, -18, 8],
  [-0.3, 8, 13, 16, -6],
  [0.3, 5, 5, 2, 20],
];
const evenly = (count, span = 180) => Array.from({ length: count }, (_, k) => (span * k) / count);
const QUARTERS = [-0.375, -0.125, 0.125, 0.375];

function scan({
  angles = evenly(90),
  detectors = SIDE,
  center = detectors >> 1,
  sourceDistance = 1e7,
  spacing = 1,
  body = BODY,
  noise = 0.05,
} = {}) {
  const random = seeded(5);
  const along = (angle, shift) => {
    const [cos, sin] = [Math.cos, Math.sin].map((wave) =>
      wave((angle * Math.PI) / 180 - Math.atan(shift / sourceDistance)),
    );
    const offset = shift / Math.hypot(1, shift / sourceDistance);
    return body.reduce((sum, [density, a, b, u, v]) => {
      const reach = (a * cos) ** 2 + (b * sin) ** 2;
      return sum + (2 * density * a * b * Math.sqrt(Math.max(reach - (offset - u * cos - v * sin) ** 2, 0))) / reach;
    }, 0);
  };
  const data = new Float64Array(detectors * angles.length).map((_, i) => {
    const [detector, angle] = [Math.floor(i / angles.length), angles[i % angles.length]];
    return QUARTERS.reduce(
      (sum, part) => sum + along(angle, (detector + part - center) * spacing) / 4,
      noise * random.normal(),
    );
  });
  return { data, shape: [detectors, angles.length] };
}

const truthOf = (side, body = BODY) =>
  new Float64Array(side * side).map((_, i) => {
    let sum = 0;
    for (const [density, a, b, u, v] of body) {
      for (const du of QUARTERS)
        for (const dv of QUARTERS)
          sum +=
            density *
            (Math.hypot(((i % side) - (side >> 1) + du - u) / a, ((side >> 1) - Math.floor(i / side) + dv - v) / b) <
              1);
    }
    return sum / 16;
  });
const scoreOf = ({ data, shape }, gain = 1) =>
  psnr(
    data.map((value) => gain * value),
    truthOf(shape[0]),
  );
const changed = ({ data, shape }, change) => ({
  data: data.map((value, i) => change(value, Math.floor(i / shape[1]), i % shape[1], i)),
  shape,
});
const plain = scan();
const usual = scoreOf(await reconstruct(plain));

test('a complete scan needs no note, and a tighter tolerance comes nearer to the answer of the kept problem', async () => {
  const { chosen, warnings, status } = await reconstruct(plain);
  expect([status, warnings, chosen, usual > 38]).toMatchObject([
    'solved',
    [],
    { leftOut: 0, stripes: 0, hardening: 0, center: 48, size: SIDE },
    true,
  ]);
  const few = scan({
    angles: evenly(9),
    detectors: 48,
    body: BODY.map(([density, ...sizes]) => [density, ...sizes.map((size) => size / 2)]),
  });
  const { x } = await project((await reconstruct(few, { keepProblem: true })).problem, { tolerance: 1e-5 });
  const [loose, tight] = [await reconstruct(few), await reconstruct(few, { tolerance: 1e-4 })];
  expect(distance(tight.data, x)).toBeLessThan(distance(loose.data, x) / 3);
});

describe('fan beams', () => {
  const fan = { sourceDistance: 130, spacing: 0.9 };
  const fanScan = (angles, more) => scan({ angles, detectors: 116, ...fan, ...more });

  test.each([
    ['a full turn', evenly(120, 360), 58],
    ['a short scan off the middle', evenly(100, 228), 60.4],
  ])('%s is reconstructed', async (_, angles, center) => {
    const result = await reconstruct(fanScan(angles, { center }), { angles, ...fan, size: SIDE });
    expect([result.warnings, result.chosen.center]).toEqual([[], expect.closeTo(center, 0.4)]);
    expect(scoreOf(result)).toBeGreaterThan(36);
  });

  test.each([360, 228])('given as parallel over %d°, it is refused with about its distance', async (span) => {
    const angles = evenly(120, span);
    const { message } = await reconstruct(fanScan(angles), { angles, spacing: 0.9 }).catch((error) => error);
    expect(Math.abs(/--source-distance ([\d.]+)/.exec(message)[1] / 130 - 1)).toBeLessThan(0.1);
  });

  test('a stack with missing readings is the same on WebGPU', async () => {
    const angles = evenly(24, 360);
    const body = BODY.map(([density, ...sizes]) => [density, ...sizes.map((size) => size / 4)]);
    const one = changed(scan({ angles, detectors: 28, sourceDistance: 32, body, noise: 0.01 }), (value, d, view, i) =>
      i % 31 === 7 ? NaN : value,
    );
    const stack = {
      data: Float64Array.of(...one.data, ...one.data.map((value) => value / 2)),
      shape: [2, ...one.shape],
    };
    const options = { angles, sourceDistance: 32, size: 24 };
    const [cpu, gpu] = [
      await reconstruct(stack, { ...options, backend: 'cpu' }),
      await reconstruct(stack, { ...options, backend: 'webgpu' }),
    ];
    expect([
      gpu.report.backend,
      psnr(gpu.data, cpu.data) > 45,
      psnr(gpu.data.subarray(0, 576), truthOf(24, body)) > 28,
    ]).toEqual(['webgpu', true, true]);
  });
});

describe('faulty readings', () => {
  const random = seeded(9);
  test.each([
    ['scattered zeros', (value) => (random.uniform() < 0.01 ? 0 : value)],
    ['dead detectors', (value, d) => ([30, 31, 61].includes(d) ? 0 : value)],
    ['lost views', (value, d, view) => (view % 50 === 40 ? 0 : value)],
    ['NaN', (value) => (random.uniform() < 0.1 ? NaN : value)],
    ['spikes', (value) => (random.uniform() < 0.005 ? value + 15 : value)],
  ])('%s are left out, and counted', async (_, spoil) => {
    const spoilt = changed(plain, spoil);
    const count = spoilt.data.filter((value, i) => value !== plain.data[i]).length;
    const result = await reconstruct(spoilt);
    // A zero in the air is a fair reading.
    expect(result.chosen.leftOut / count).toSatisfy((share) => share > 0.7 && share < 1.1);
    expect(scoreOf(result)).toBeGreaterThan(usual - 1.5);
  });

  test('a wire is no fault', async () => {
    const wired = scan({ body: [...BODY, [8, 0.8, 0.8, -10, -15]] });
    const [checked, trusted] = [await reconstruct(wired), await reconstruct(wired, { outliers: false })];
    const at = (48 + 15) * SIDE + 48 - 10;
    expect([trusted.data[at] > 5, checked.data[at] / trusted.data[at]]).toEqual([true, expect.closeTo(1, 1)]);
  });

  test('stripes leave no rings, unless kept, and a pipe on the axis is no stripe', async () => {
    const offsets = random.vector(SIDE, 0.3);
    const striped = changed(plain, (value, d) => value + offsets[d]);
    const [mended, kept] = [await reconstruct(striped), await reconstruct(striped, { outliers: false })];
    expect([mended.chosen.stripes > 0.2, kept.chosen.stripes]).toEqual([true, 0]);
    expect([scoreOf(mended) > usual - 1, scoreOf(kept) < usual - 2]).toEqual([true, true]);
    const pipe = scan({
      body: [
        [0.8, 40, 40, 0, 0],
        [-0.6, 35, 35, 0, 0],
      ],
    });
    expect((await reconstruct(pipe)).chosen).toMatchObject({ stripes: 0, leftOut: 0 });
  });
});

describe('intensities', () => {
  const random = seeded(3);
  const counted = (mean) => mean + Math.sqrt(mean) * random.normal();
  const [beams, darks] = [
    random.vector(SIDE, 3000).map((value) => 30_000 + value),
    random.vector(SIDE, 20).map((value) => 200 + value),
  ];
  const frames = (value) => changed({ data: new Float64Array(SIDE * 20), shape: [SIDE, 20] }, (_, d) => value(d));
  const [flat, dark] = [frames((d) => darks[d] + counted(beams[d])), frames((d) => darks[d] + random.normal())];
  const exact = scan({ noise: 0 });
  const readings = changed(exact, (value, d) => darks[d] + counted(beams[d] * Math.exp(-value / 10)));

  test('flat and dark frames are taken off, and readings weigh by their counts', async () => {
    const result = await reconstruct(readings, { flat, dark, keepProblem: true, tolerance: 1e-2 });
    expect([scoreOf(result, 10) > 35, result.chosen.hardening]).toEqual([true, 0]);
    const { weight } = result.problem.penalties[0].cost;
    const each = weight.data ?? weight;
    expect(each[0] / each[each.length >> 1]).toBeGreaterThan(10);
  });

  test('a hardened beam is corrected, unless told not to', async () => {
    const body = [
      [0.1, 12, 12, -20, 10],
      [0.08, 12, 12, 18, 14],
      [0.06, 12, 12, 2, -24],
    ];
    const hardened = changed(scan({ body, noise: 0 }), (value) =>
      counted(1e5 * (0.98 * Math.exp(-value) + 0.02 * Math.exp(-value / 10))),
    );
    const [mended, kept] = await Promise.all(
      [true, false].map((hardening) => reconstruct(hardened, { transmission: true, hardening, size: SIDE })),
    );
    expect([mended.chosen.hardening > 0, kept.chosen.hardening]).toEqual([true, 0]);
    expect(distance(mended.data, truthOf(SIDE, body))).toBeLessThan(0.7 * distance(kept.data, truthOf(SIDE, body)));
  });

  test.each([
    [{ flat: { data: flat.data, shape: [20, SIDE] } }, /^flat: .*transpose it/],
    [{ dark }, /^dark: .*--flat/],
    [{ flat: dark, dark: flat }, /^flat: .*swapped/],
    [{ flat, transmission: 100 }, /^transmission: /],
    [{ flat, sourceDistance: -1 }, /^sourceDistance: /],
    [{ flat, hardening: 'no' }, /^hardening: /],
  ])('bad options are refused by name (%#)', (options, message) =>
    expect(reconstruct(readings, options)).rejects.toThrow(message),
  );
});

describe('objects wider than the detectors', () => {
  test('a region of interest has its axis found, and says what it cannot know', async () => {
    const result = await reconstruct(scan({ detectors: 56, center: 30.3 }));
    expect([result.chosen.center, result.warnings]).toEqual([
      expect.closeTo(30.3, 0.2),
      [expect.stringMatching(/wider than the detectors/)],
    ]);
    const [side] = result.shape;
    const inside = (_, i) => Math.hypot((i % side) - (side >> 1), Math.floor(i / side) - (side >> 1)) < 22;
    expect(psnr(result.data.filter(inside), truthOf(side).filter(inside))).toBeGreaterThan(26);
  });

  test('a full turn with the axis at one side gives the whole object, and is refused as half a turn', async () => {
    const half = scan({ angles: evenly(160, 360), detectors: 58, center: 9.6 });
    const result = await reconstruct(half, { fullTurn: true });
    expect([result.chosen.center, result.shape[0] >= 90, scoreOf(result) > usual - 3]).toEqual([
      expect.closeTo(9.6, 0.4),
      true,
      true,
    ]);
    await expect(reconstruct(half)).rejects.toThrow('--full-turn');
  });

  test('where no line was seen twice, the axis is said to be unsettled', async () => {
    const angles = evenly(70, 140);
    const { warnings } = await reconstruct(scan({ angles, detectors: 56 }), { angles });
    expect(warnings).toContainEqual(expect.stringMatching(/do not settle.*--center/));
  });
});
