/** Surveys a scan, finds what was left unsaid of its geometry, and refuses one that no picture explains as it is described. */
import { checkSwitch } from '../../base/messages.js';
import type { StoredArray } from '../../base/stored.js';
import { ProblemError, type ArrayInput, type OperatorInput } from '../../index.js';
import { rms } from '../statistics.js';
import { findTilt, type Band } from './axis.js';
import { checkDescription, checkTransmission } from './description.js';
import { findExtent, type Extent } from './extent.js';
import { findCenter, MOST_DOUBT, readAngles } from './geometry.js';
import { findHardening, linearised } from './hardening.js';
import { Turn } from './lines.js';
import type { ScanOptions } from './options.js';
import { Reader } from './readings.js';
import { groupViews, merged, shiftedAlong } from './resample.js';
import { axisOfArc, withLastView, type Described } from './rivals.js';
import { meanOf, rowsWithObject, sampledRows, showsObject, takeSample, type Sample } from './sample.js';
import { edgesOf, isCut, scanNoise } from './sinogram.js';
import { placesIn } from './slabs.js';
import { prepareSlice, type Slice } from './slice.js';
import { readScanArray } from './stack.js';
import { fromBinned, toBinned, type Layout } from './units.js';

export interface Scan extends Extent, Layout {
  /** In degrees, one for each view that is solved for. */
  angles: number[];
  /** In the middle row. */
  center: number;
  /** The detectors that the axis moves by, for each row. */
  tilt: number;
  /** The multiple of its cube that was added to each line integral. */
  hardening: number;
  /** The sampled slice with the most in it. */
  strongest: Slice;
  /** Turns the noise of a line integral, as it was read, into that of a slice's reading. */
  noiseGain: number;
  /** Whether the last of the default angles was found to be 180° or 360° itself. */
  hasBothEnds: boolean;
  /** How many views were merged into each. */
  merging: number;
  warnings: string[];
  /** Its readings are over the voxel's width, so that an image of them is in the user's unit. */
  slice(row: number): Promise<Slice>;
  expect: Reader['expect'];
}

export interface Opened {
  stored: StoredArray;
  reader: Reader;
  options: ScanOptions;
}

/** A band with this share of the fullest one's signal has enough to show the geometry. */
const ENOUGH_SIGNAL = 0.25;

/** Checks the shapes and options, and reads no values from a file. */
export function openScan(input: ArrayInput | StoredArray, options: ScanOptions): Opened {
  for (const field of ['outliers', 'hardening', 'projections', 'reverse', 'trustGeometry'] as const)
    checkSwitch(options[field] ?? undefined, field);
  const stored = readScanArray(input, options);
  return { stored, reader: new Reader(stored, options), options };
}

/** The mean of slices is the sinogram of their mean, with less noise. Only the rows near a cone's middle are fans. */
function clearest(bands: Band[], centerRow: number | undefined): Band {
  if (centerRow === undefined) return meanOf(bands);
  const fullest = Math.max(...bands.map(({ data }) => rms(data)));
  return bands
    .filter(({ data }) => rms(data) >= ENOUGH_SIGNAL * fullest)
    .reduce((a, b) => (Math.abs(b.row - centerRow) < Math.abs(a.row - centerRow) ? b : a));
}

function describe({ bands, strongest }: Sample, angles: number[], layout: Layout, center?: number): Described {
  const [sinogram, divergence] = [
    clearest(bands, layout.centerRow),
    layout.spacing / (layout.sourceDistance ?? Infinity),
  ];
  const noise = layout.rows === 1 && !strongest.weights ? strongest.noise : scanNoise(sinogram);
  const edges = edgesOf(sinogram, noise);
  const axis =
    center === undefined
      ? findCenter(sinogram, angles, divergence, isCut({ edges }))
      : { center: toBinned(center, layout.bin), doubt: 0 };
  return { sinogram, angles, noise, edges, divergence, ...axis };
}

function checkSource({ sourceDistance, voxel }: Layout, extent: number, options: ScanOptions): void {
  if ((sourceDistance ?? Infinity) > Math.SQRT2 * (extent / 2 + 1)) return;
  const unit =
    options.pixelSize === undefined
      ? 'in pixels unless --pixel-size is given'
      : "in --pixel-size's unit, which must be that of both distances";
  throw new ProblemError(
    'sourceDistance',
    `${options.sourceDistance} puts the source inside an image that is ${Number((extent * voxel).toPrecision(4))} wide; it is ${unit}, from the rotation axis`,
  );
}

const scaled = (slice: Slice, gain: number): Slice =>
  gain === 1 ? slice : { ...slice, data: slice.data.map((value) => gain * value), noise: gain * slice.noise };

export async function surveyScan(
  { stored, reader, options }: Opened,
  onReading?: (done: number) => void,
): Promise<Scan> {
  const { layout } = reader;
  let rows = sampledRows([0, layout.rows]);
  await reader.expect([...rows.flat(), ...placesIn(layout.picked)], onReading);
  const middle = await reader.read(layout.rows >> 1);
  const stated = readAngles(options, middle.sinogram.shape);
  const { step } = new Turn(stated);
  const prepare = async (row: number): Promise<Slice> =>
    prepareSlice(row === layout.rows >> 1 ? middle : await reader.read(row), step, options);
  let sample = await takeSample(rows, prepare);
  if (!(sample && showsObject(sample)) && rows.flat().length < layout.rows) {
    rows = sampledRows(await rowsWithObject(reader));
    sample = await takeSample(rows, prepare);
  }
  const isUnlit = middle.beam && 2 * middle.beam.filter((value) => value > 0).length < middle.beam.length;
  if (isUnlit && !(sample && sample.known > 1 / 2))
    throw new ProblemError(
      options.flat ? 'flat' : 'transmission',
      'is mostly not above the dark level; are the two swapped?',
    );
  if (!sample)
    throw new ProblemError('sinogram', `every reading is missing${middle.beam ? ', or not above the dark level' : ''}`);
  const prepared = async (row: number): Promise<Slice> => (row === raw.strongestRow ? raw.strongest : prepare(row));
  const raw = sample;
  let described = describe(sample, stated, layout, options.center);
  const angles = options.angles === undefined ? withLastView(described) : stated;
  if (angles !== stated) described = describe(sample, angles, layout, options.center);
  const mayHarden = middle.beam && options.hardening !== false && !isCut(described);
  const hardening = mayHarden
    ? findHardening(layout.centerRow === undefined ? raw.strongest : described.sinogram, angles, described)
    : 0;
  const linear = async (row: number): Promise<Slice> =>
    hardening ? linearised(await prepared(row), hardening) : prepared(row);
  if (hardening) {
    sample = (await takeSample(rows, linear))!;
    described = describe(sample, angles, layout, options.center);
  }
  const axisRow = layout.centerRow ?? layout.rows >> 1;
  if (!options.transmission && !options.flat) checkTransmission(described);
  // Projections may be of a cone that was left unsaid.
  const plane = options.projections ? clearest(sample.bands, axisRow) : described.sinogram;
  if (!options.trustGeometry)
    await checkDescription({ ...described, sinogram: plane, noise: scanNoise(plane) }, stored, layout, options);
  if (options.center === undefined) described = { ...described, ...axisOfArc(described) };
  const { center, tilt = 0 } = (options.center === undefined &&
    described.doubt <= MOST_DOUBT &&
    findTilt(sample.bands, described, axisRow)) || {
    center: described.center,
  };
  const whole = meanOf(sample.bands);
  const extent = findExtent(
    { ...described, sinogram: whole, edges: edgesOf(whole, described.noise) },
    { ...options, sourceDistance: layout.sourceDistance },
  );
  checkSource(layout, extent.extent, options);
  const warnings = [
    described.doubt > MOST_DOUBT &&
      whole.data.some(Boolean) &&
      `the data do not settle the rotation axis, which was taken to be at detector ${Number(fromBinned(center, layout.bin).toFixed(2))}; pass --center (center) if you know it${options.angles === undefined && !options.fullTurn ? ', and --full-turn if the views cover 360°' : ''}`,
    layout.sourceDistance !== undefined &&
      options.angles === undefined &&
      !options.fullTurn &&
      'the views were taken to cover 180°, which is too little for a fan or cone; pass --full-turn (fullTurn), or their --angles',
    sample.lacksAir &&
      'no detector sees only air, so the open beam was guessed; pass --flat (flat), or its level after --transmission',
    extent.isTruncated &&
      'the object is wider than the detectors; inside their circle the values may be off by a smooth amount, and outside it they are guesses',
  ].filter((warning) => warning !== false);

  const grouped = groupViews(angles, layout.detectors);
  const resampled = (slice: Slice, row: number): Slice => {
    const fewer = grouped ? merged(slice, grouped.groups) : slice;
    return scaled(tilt ? shiftedAlong(fewer, tilt * (row - axisRow)) : fewer, 1 / layout.voxel);
  };
  const views = grouped?.angles ?? angles;
  return {
    ...layout,
    ...extent,
    angles: views,
    center,
    tilt,
    hardening,
    strongest: resampled(sample.strongest, sample.strongestRow),
    noiseGain: Math.sqrt(views.length / angles.length / (layout.bin * layout.rowBin)) / layout.voxel,
    hasBothEnds: angles !== stated,
    merging: angles.length / views.length,
    warnings,
    slice: async (row) => resampled(await linear(row), row),
    expect: (wanted, onProgress) => reader.expect(wanted, onProgress),
  };
}

export const radonOf = (
  { detectors, center, spacing, sourceDistance }: Scan,
  angles: number[],
): OperatorInput & { type: 'radon' } => ({
  type: 'radon',
  angles,
  detectors,
  center,
  ...(spacing !== 1 && { spacing }),
  ...(sourceDistance && { sourceDistance }),
});
