// Random scans with a scanner's faults, described rightly and wrongly.
import { evenly } from './balls.mjs';
import { seeded } from './random.mjs';

/** Ellipses: density, half-axes, centre and turn, in shares of the detectors' reach. */
function bodyOf(random) {
  const between = (low, high) => low + (high - low) * random.uniform();
  const part = (least, most, density) => [
    density,
    between(least, most),
    between(least, most),
    between(-0.45, 0.45),
    between(-0.45, 0.45),
    between(0, Math.PI),
  ];
  const kind = ['rod with holes', 'body', 'grains', 'plate'][Math.floor(between(0, 4))];
  const parts = {
    'rod with holes': () => [[1, 0.8, 0.8, 0.03, -0.02, 0], ...[0, 1, 2].map(() => part(0.04, 0.1, -0.9))],
    body: () => [[0.6, 0.85, 0.6, 0.02, 0.03, between(0, 3)], ...[0, 1, 2, 3].map(() => part(0.05, 0.2, 0.5))],
    grains: () => Array.from({ length: 12 }, () => part(0.03, 0.15, between(0.5, 2))),
    plate: () => [[1.5, 0.8, 0.12, 0, 0.1, between(0, 3)], part(0.03, 0.08, 2)],
  };
  return { kind, ellipses: parts[kind]() };
}

/** `force` fixes some of its traits. */
export function randomScan(seed, force = {}) {
  const random = seeded(1000 + seed);
  const pick = (...choices) => choices[Math.floor(random.uniform() * choices.length)];
  const traits = {
    detectors: pick(64, 101, 160, 300),
    views: pick(24, 60, 121, 180, 400),
    turn: pick(180, 360),
    hasBothEnds: pick(false, false, true),
    distance: pick(Infinity, Infinity, 1.5, 4),
    zoom: pick(1, 1, 1, 1.6),
    offset: pick(0, 0, 0.013, -0.04),
    noise: pick(0, 0.003, 0.02),
    hardening: pick(0, 0.1, 0.25),
    drift: pick(0, 0.01),
    ...force,
  };
  const { detectors, views, turn, hasBothEnds, distance, zoom, offset, noise, hardening, drift } = traits;
  const [{ kind, ellipses }, center, S] = [bodyOf(random), (detectors >> 1) + offset * detectors, distance * detectors];
  const angles = evenly(views, hasBothEnds ? (turn * views) / (views - 1) : turn);
  const data = new Float64Array(detectors * views).map((_, i) => {
    let sum = 0;
    for (const part of [-0.25, 0.25]) {
      const shift = Math.floor(i / views) + part - center;
      const [angle, across] = [
        (angles[i % views] * Math.PI) / 180 - Math.atan(shift / S),
        shift / Math.hypot(1, shift / S) / (zoom * detectors * 0.5),
      ];
      for (const [density, a, b, u, v, tilt] of ellipses) {
        const reach = (a * Math.cos(angle - tilt)) ** 2 + (b * Math.sin(angle - tilt)) ** 2;
        sum +=
          (density *
            a *
            b *
            Math.sqrt(Math.max(reach - (across - u * Math.cos(angle) - v * Math.sin(angle)) ** 2, 0))) /
          reach;
      }
    }
    return sum / (1 + hardening * sum) + drift * Math.sin((7 * (i % views)) / views) + noise * random.normal();
  });
  const options = { fullTurn: turn === 360, ...(S < Infinity && { sourceDistance: S }) };
  return { sinogram: { data, shape: [detectors, views] }, options, angles, center, traits: { kind, ...traits } };
}

const turned = ({ data, shape: [detectors, views] }) => ({
  data: data.map((_, i) => data[(i % detectors) * views + Math.floor(i / detectors)]),
  shape: [views, detectors],
});

/** The traits that each mistake needs, what it changes, and what the refusal should name. */
export const MISTAKES = {
  none: [{}, (scan) => scan],
  transposed: [{}, (scan) => ({ ...scan, sinogram: turned(scan.sinogram) }), /pass --transposed/],
  'a full turn as a half': [
    { turn: 360 },
    (scan) => ({ ...scan, options: { ...scan.options, fullTurn: false } }),
    /--full-turn/,
  ],
  'half a turn as a full': [
    { turn: 180 },
    (scan) => ({ ...scan, options: { ...scan.options, fullTurn: true } }),
    /half a turn/,
  ],
  'a short scan as half a turn': [
    { turn: 215, hasBothEnds: false, hardening: 0 },
    (scan) => scan,
    /an arc of about 21\d°/,
  ],
  radians: [
    {},
    (scan) => ({ ...scan, options: { ...scan.options, angles: scan.angles.map((angle) => (angle * Math.PI) / 180) } }),
    /--radians/,
  ],
  'a fan as parallel': [
    { turn: 360, distance: 1.5 },
    (scan) => ({ ...scan, options: { fullTurn: true } }),
    /fan beam,/,
  ],
  'a fan backwards': [
    { turn: 360, distance: 4 },
    (scan) => ({ ...scan, options: { ...scan.options, reverse: true } }),
    /other way/,
  ],
  'a distance three times too short': [
    { turn: 360, distance: 4 },
    (scan) => ({ ...scan, options: { fullTurn: true, sourceDistance: scan.options.sourceDistance / 3 } }),
    /fan beam,/,
  ],
};
