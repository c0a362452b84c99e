/** Refuses a scan that another description explains far better than the one given, and names the flag for that one. */
import type { StoredArray } from '../../base/stored.js';
import { total } from '../../base/vectors.js';
import { ProblemError } from '../../index.js';
import { mended } from './faults.js';
import { evenly } from './geometry.js';
import { DEGREE, Turn } from './lines.js';
import { leastOf } from './mirror.js';
import type { ScanOptions } from './options.js';
import { Reader } from './readings.js';
import { byImage, byOppositeRays, changed, harmlessIn, seesTwice, shrunk, wins, type Described } from './rivals.js';
import { edgesOf, isCut, scanNoise } from './sinogram.js';
import type { Layout } from './units.js';

/** Half of a fan's opening, in degrees, and the steps that refine the best of them. */
const FANS = { tried: [-40, -24, -12, -5, 0, 5, 12, 24, 40], sections: 8 };

/** The arcs that a scan may really cover, likewise. */
const ARCS = { tried: [180, 195, 210, 230, 255, 285, 320, 360], sections: 5 };
/** An image explains all but this share of what moves in any smooth picture, so a rival must win against that too. */
const ANY_PICTURE = 0.08;
/** Angles that are stretched this much pair no view with its opposite. */
const MISMATCH = 1.2;

export function checkTransmission({ sinogram, edges, noise }: Described): void {
  const level = total(sinogram.data) / sinogram.data.length;
  const air = edges.filter(
    (edge) => edge.isSteady && edge.level > level + Math.max(noise, Math.sqrt(harmlessIn(sinogram))),
  );
  if (
    sinogram.shape[0] > 4 &&
    level > 0 &&
    air.length > 0 &&
    edges.every((edge) => air.includes(edge) || !edge.isSteady)
  )
    throw new ProblemError(
      'sinogram',
      'it is brightest at its edges, like transmission data; pass --transmission (transmission) or --flat to take its logarithm',
    );
}

const beats = (rival: number, given: number, floor: number, motion: number): boolean =>
  wins(rival, given, floor) && wins(rival, ANY_PICTURE * motion, 0);

const scaled = (scan: Described, factor: number): Described =>
  changed(scan, { angles: scan.angles.map((angle) => factor * angle) });

function fanAdvice(divergence: number, { voxel, spacing, detectors }: Layout, options: ScanOptions): string {
  if (Math.abs(divergence) * detectors < 2 * Math.tan(DEGREE) && options.sourceDistance)
    return 'its rays look parallel; leave out --source-distance (sourceDistance)';
  const [pixels, beam] = [
    Number(((spacing * voxel) / Math.abs(divergence)).toPrecision(3)),
    options.projections ? 'cone' : 'fan',
  ];
  const turn = divergence < 0 ? `${options.reverse ? 'leave out' : 'pass'} --reverse (reverse)` : '';
  const looks = `it looks like a ${beam} beam${turn && ' that turns the other way'}`;
  if (options.pixelSize !== undefined && options.detectorDistance !== undefined) {
    const distance = Number(((pixels * options.detectorDistance) / options.sourceDistance!).toPrecision(3));
    return `${looks}, with its detector about ${distance} from the source; ${turn && `${turn}, and `}check --detector-distance and --pixel-size`;
  }
  const inPixels = Number(
    (options.pixelSize === undefined ? pixels : (pixels * spacing) / options.pixelSize).toPrecision(3),
  );
  const own = "your scanner's own lengths, with --pixel-size and --detector-distance";
  const given =
    options.pixelSize === undefined
      ? `--source-distance ${inPixels} (sourceDistance), or ${own}`
      : '--source-distance and --detector-distance';
  return `${looks}, from about ${inPixels} pixels away; ${turn && `${turn}, and `}pass ${given}`;
}

/** The other ways to read the array's axes, each with the flags that it takes. */
function otherOrders({ projections, transposed }: ScanOptions, pages: number): [ScanOptions, string][] {
  const sinograms =
    'its pages look like sinograms, and not like a frame for each angle; save them as one stack, and leave out --projections';
  if (projections)
    return [
      [{}, sinograms],
      [{ transposed: true }, `${sinograms} for --transposed`],
    ];
  const [leave, pass] = ['leave out --transposed (transposed)', 'pass --transposed (transposed)'];
  return [
    [
      { transposed: !transposed },
      `its ${transposed ? 'columns' : 'rows'} look like the angles; ${transposed ? leave : pass}, which is for [angles, detectors]`,
    ],
    ...(pages > 1
      ? [
          [
            { projections: true },
            `its pages look like radiographs, one for each angle; ${transposed ? `${leave}, and ` : ''}pass --projections (projections)`,
          ] as [ScanOptions, string],
        ]
      : []),
  ];
}

/** Its middle row, if the options allow that order. Flats would have to be turned too, so air is taken from the edges. */
async function readAs(
  stored: StoredArray,
  order: ScanOptions,
  options: ScanOptions,
): Promise<Pick<Described, 'sinogram' | 'noise' | 'edges'>> {
  const reader = new Reader(stored, { ...order, transmission: Boolean(options.transmission || options.flat) });
  const read = mended((await reader.read(reader.layout.rows >> 1)).sinogram);
  const noise = scanNoise(read);
  const air = Math.min(...edgesOf(read, noise).map(({ least }) => least));
  const sinogram =
    options.transmission || options.flat ? { ...read, data: read.data.map((value) => value - air) } : read;
  return { sinogram, noise, edges: edgesOf(sinogram, noise) };
}

/** Each of these returns its advice where its rival wins. */
interface Trial {
  scan: Described & { bin: number };
  image: ReturnType<typeof byImage>;
  /** What the description leaves unexplained by an image, and the least that counts. */
  given: number;
  floor: number;
  /** From the first angle to the last. */
  span: number;
  layout: Layout;
  options: ScanOptions;
}

/** So short an arc is the unlikely reading, and the one that has to win. */
function asRadians({ scan, image, given, floor, span, options }: Trial): string | false {
  const isShort = !options.radians && scan.angles.length > 2 && span > 1 && span <= 2 * Math.PI + 1e-6;
  return (
    isShort &&
    !wins(given, image.unexplained(scaled(scan, 1 / DEGREE)), floor) &&
    `its angles span only ${span.toFixed(2)}°, and look like radians; pass --radians (radians)`
  );
}

/** Nearly anything fits an object that may overhang the detectors, so here both sides must explain a whole one. */
async function inOtherOrder(
  { scan, image, given, floor, options }: Trial,
  stored: StoredArray,
): Promise<string | false> {
  const ours = isCut(scan) ? byImage(scan, false) : image;
  const asRead = isCut(scan) ? ours.unexplained(scan) : given;
  for (const [order, advice] of wins(0, asRead, floor) ? otherOrders(options, stored.shape[0]) : []) {
    const other = await readAs(stored, order, options);
    for (const arc of isCut(other) ? [] : [180, 360]) {
      const angles = evenly(other.sinogram.shape[1], arc);
      const rival = changed(
        shrunk({ ...other, angles, divergence: scan.divergence / scan.bin, center: 0, doubt: 1 }),
        {},
      );
      const theirs = byImage(rival);
      // Another order is other data, so each is judged by its share of what moves in it.
      const left = (Math.max(theirs.unexplained(rival), theirs.floor) / theirs.motion) * ours.motion;
      if (beats(left, asRead, floor, ours.motion)) return advice;
    }
  }
  return false;
}

const FULL_TURN = 'its views look like a full turn of 360°; pass --full-turn (fullTurn), or the right --angles';

/** An image fits nearly any half turn of an object that overhangs, but opposite rays still tell. A round object's agree at any angles. */
function asFullTurn({ scan, span }: Trial): string | false {
  if (!isCut(scan) || Math.abs(span - 180) > 2 * new Turn(scan.angles).step) return false;
  const rival = scaled(scan, 2);
  if (!seesTwice(rival.angles)) return false;
  const { unexplained, floor, agrees } = byOppositeRays(rival);
  const mismatched = { ...rival, angles: rival.angles.map((angle) => angle / MISMATCH) };
  return agrees(rival) && wins(unexplained(rival), unexplained(mismatched), floor) && FULL_TURN;
}

/** Only the two default turns are doubted. A shorter arc than either would fit anything better. */
function asOtherTurn({ scan, image, given, floor }: Trial): string | false {
  const { span, step } = new Turn(scan.angles);
  if (!(Math.abs(span - 180) <= 2 * step || span === 360) || !wins(0, given, floor)) return false;
  // Less than a full turn fits a scanner's faults better too, but opposite rays that agree prove a full one.
  if (span === 360 && byOppositeRays(scan).agrees(scan)) return false;
  const leftBy = (arc: number): number => image.unexplained(scaled(scan, arc / span)) || Infinity;
  const best = leastOf(leftBy, ARCS.tried, ARCS.sections);
  if (!beats(leftBy(best), given, floor, image.motion) || Math.abs(best - span) <= 2 * step) return false;
  if (best > 360 - 2 * step) return FULL_TURN;
  if (best < 180 + 2 * step)
    return 'its views look like half a turn, of 180°; leave out --full-turn, or pass the right --angles';
  return `its views look like an arc of about ${Math.round(best)}°; pass its --angles (angles), as START:STOP:STEP`;
}

function asOtherFan({ scan, image, given, layout, options }: Trial, isFull: boolean): string | false {
  const measure = isFull ? byOppositeRays(scan) : image;
  const [asGiven, floor] = [
    isFull ? measure.unexplained(scan) : given,
    Math.max(measure.floor, harmlessIn(scan.sinogram)),
  ];
  if (!wins(0, asGiven, floor)) return false;
  const reach = Math.max(scan.center, scan.sinogram.shape[0] - 1 - scan.center);
  // An axis that was found from whole views of a full turn does not depend on the fan.
  const leftBy = (divergence: number): number =>
    measure.unexplained(isFull && !isCut(scan) ? { ...scan, divergence } : changed(scan, { divergence })) || Infinity;
  const best = leastOf(
    leftBy,
    FANS.tried.map((angle) => Math.tan(angle * DEGREE) / reach),
    FANS.sections,
  );
  return wins(leftBy(best), asGiven, floor) && fanAdvice(best / scan.bin, layout, options);
}

/** The rivals come in the order of how surely their win names the mistake. */
export async function checkDescription(
  whole: Described,
  stored: StoredArray,
  layout: Layout,
  options: ScanOptions,
): Promise<void> {
  const scan = shrunk(whole);
  const [image, isFull] = [byImage(scan), seesTwice(scan.angles)];
  const span = whole.angles.reduce((a, b) => Math.max(a, b)) - whole.angles.reduce((a, b) => Math.min(a, b));
  const trial = {
    scan,
    image,
    given: image.unexplained(scan),
    floor: Math.max(image.floor, harmlessIn(scan.sinogram)),
    span,
    layout,
    options,
  };
  const advice =
    asRadians(trial) ||
    (await inOtherOrder(trial, stored)) ||
    (isFull && asOtherFan(trial, true)) ||
    asFullTurn(trial) ||
    asOtherTurn(trial) ||
    (!isFull && asOtherFan(trial, false));
  if (advice) throw new ProblemError('sinogram', `${advice}. If it is right as it is, pass --trust-geometry`);
}
