/** Tells of a picture job in a few plain lines, and of its choices as flags. */
import type { Choices, Reconstructed } from '../imaging/index.js';
import type { DenseArray } from '../io/index.js';
import type { Report } from '../node.js';
import { figure, printable } from './print.js';
import { isFinished, type Outcome } from './run.js';

export type Chosen = Choices & Partial<Reconstructed['chosen']>;

const rough = (value: number): string => String(Number(value.toPrecision(2)));
const counted = (count: number, one: string, many = `${one}s`): string =>
  `${count.toLocaleString('en')} ${count === 1 ? one : many}`;

function traitsOf({ noiseModel }: Chosen): { isGrain: boolean; followsLight: boolean } {
  const models = [noiseModel ?? []].flat();
  return {
    isGrain: models.some(({ frequencies }) => frequencies.length > 1),
    followsLight: models.some(({ brightness }) => brightness.at.length > 1),
  };
}

/** The flags that repeat the job. `--noise` would make white noise of any other kind, so that is left out. */
export function asFlags(chosen: Chosen): string {
  const { noise, strength, center, totalVariation, dataRadius, range } = chosen;
  const values =
    strength === undefined
      ? { noise, tv: totalVariation, 'data-radius': dataRadius }
      : {
          noise: Object.values(traitsOf(chosen)).includes(true) ? undefined : noise,
          strength,
          center: chosen.tilt ? undefined : center,
        };
  const amounts = Object.entries(values).flatMap(([flag, value]) =>
    value === undefined ? [] : [`--${flag} ${figure(value)}`],
  );
  return `Using ${[...amounts, `--range ${range.every((side) => side === null) ? 'none' : range.join(',')}`].join(' ')}`;
}

/** A model of grain is wider than what was measured, so its level is not given as the grain's own. */
function describeNoise(level: string, chosen: Chosen): string {
  const { isGrain, followsLight } = traitsOf(chosen);
  const noise = `noise of about ${level}${followsLight ? ' that varies with brightness' : ''}`;
  return isGrain ? `grain (treated as ${noise})` : noise;
}

function findingsOf(input: DenseArray, chosen: Chosen, hasMask: boolean): string[] {
  const { noise, outliers, center, tilt, leftOut, stripes, hardening, mosaic, holes } = chosen;
  const hasWhite = typeof input.depth === 'number' && center === undefined;
  const gaps = center === undefined ? input.data.filter(Number.isNaN).length : 0;
  return [
    center !== undefined &&
      `the rotation axis at detector ${figure(center)}${tilt ? `, leaning by ${rough((Math.atan(tilt) * 180) / Math.PI)}°` : ''}`,
    chosen.hasBothEnds && 'a last view that closes the turn',
    mosaic && 'a raw mosaic (--no-mosaic takes it as one plane)',
    noise !== 0 &&
      noise !== undefined &&
      describeNoise(hasWhite ? `${rough(100 * noise)}% of white` : rough(noise), chosen),
    outliers && `${counted(outliers, 'hot pixel or spike', 'hot pixels or spikes')} (--no-outliers keeps them)`,
    hasMask && `the mask's holes${holes ? ` (${rough((100 * holes) / input.data.length)}% of the picture)` : ''}`,
    gaps && counted(gaps, 'missing value'),
    leftOut && `${counted(leftOut, 'missing or faulty reading')}, which ${leftOut === 1 ? 'was' : 'were'} left out`,
    stripes && 'stripes from uneven detectors (--no-outliers keeps them)',
    hardening && 'beam hardening (--no-hardening keeps it)',
  ].filter((each) => typeof each === 'string');
}

function placeOf({ backend, adapter }: Report): string {
  if (backend === 'cpu') return `the CPU${adapter.threads ? ` with ${adapter.threads} threads` : ''}`;
  return `${adapter.software ? 'a software stand-in for a GPU' : 'the GPU'} (${adapter.name})`;
}

export interface Story {
  file: string;
  input: DenseArray;
  hasMask: boolean;
  deed: string;
  chosen: Chosen;
  out: string;
  seconds: number;
  /** Of a scan's lengths. */
  unit?: string;
}

/** What was found, what was done, and where and how long it ran. */
export function summarise(
  { report, verification }: Outcome,
  { file, input, hasMask, deed, chosen, out, seconds, unit = 'mm' }: Story,
): string {
  const findings = findingsOf(input, chosen, hasMask);
  const how =
    chosen.strength === undefined
      ? `with total variation up to ${figure(chosen.totalVariation)}`
      : `at strength ${figure(chosen.strength)}`;
  const checked = verification ? ` It ${verification.ok ? 'passed' : 'failed'} verification.` : '';
  const isPreview = report.status === 'unchecked' && chosen.center !== undefined;
  const done = isPreview
    ? 'Made a preview by filtered back-projection (nothing was solved or checked)'
    : `${deed} ${how}${report.status === 'unchecked' ? ' in one sweep (no residual was measured)' : ''}`;
  const voxels = chosen.voxelSize
    ? `, whose voxels are ${figure(chosen.voxelSize[2])} ${unit} wide and hold attenuation per ${unit}`
    : '';
  return [
    `${file}: found ${findings.length > 0 ? new Intl.ListFormat('en').format(findings) : 'nothing amiss'}.`,
    isFinished(report)
      ? `${done}, and wrote ${out}${voxels}.${checked}`
      : `Not finished (${report.status}); ${out} holds what was reached. ${report.message}`,
    `Ran on ${placeOf(report)} in ${rough(seconds)} s.`,
  ]
    .map(printable)
    .join('\n');
}
