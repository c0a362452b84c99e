/** How the noise's variance follows the brightness: level, along a line as with photons, or over a hump as after a camera's gamma. */
import { extremes } from '../layout.js';
import { quantile } from '../statistics.js';
import { MOST_KNOTS } from './model.js';
import { measure, type Rings, type Spectrum } from './rings.js';

/** Brightness is cut at this many even steps and this many quantiles, into bins of at least this many blocks. */
const BINS = { even: 12, quantiles: 8, blocks: 40 };
/** The share of a bin's blocks, flattest first, that speak for its noise. */
const FLAT_SHARE = 0.2;
/**
 * Texture puts about this share of its excess in the lower rings into the upper ones too, and one is unsure by this many
 * times that. Where it falls more steeply towards them, as after a blur, less of it arrives.
 */
const LEAK = { share: 0.3, doubt: 1.5, steepest: 5 };
/** No curve is expected to meet a bin more closely than this share. */
const MODEL_ERROR = 0.08;

/** Which rings tell the variance, which tell of texture, and by how much χ² must fall for each degree of the curve. */
export interface Reading {
  upper: number[];
  lower: number[];
  between?: number[];
  components: number;
  penalty: number;
}

export interface Curve {
  at: number[];
  /** In units of the spectrum that it was measured against. */
  variances: number[];
}

interface Bin {
  brightness: number;
  variance: number;
  doubt: number;
}

export function binsOf({ means }: Rings): number[][] {
  const { low, high } = extremes(means);
  const cuts = [
    ...Array.from({ length: BINS.even - 1 }, (_, k) => low + ((k + 1) * (high - low)) / BINS.even),
    ...Array.from({ length: BINS.quantiles - 1 }, (_, k) => quantile(means, (k + 1) / BINS.quantiles)),
  ].sort((a, b) => a - b);
  const parts: number[][] = [[], ...cuts.map(() => [])];
  means.forEach((value, block) => {
    let part = 0;
    while (value >= cuts[part]) part++;
    parts[part].push(block);
  });
  const bins: number[][] = [[]];
  let left = means.length;
  for (const part of parts) {
    if (Math.min(bins.at(-1)!.length, left) >= BINS.blocks) bins.push([]);
    bins.at(-1)!.push(...part);
    left -= part.length;
  }
  return bins;
}

function readBin(
  rings: Rings,
  blocks: number[],
  expected: Spectrum,
  { upper, lower, between, components }: Reading,
): Bin {
  const { spectrum, count, brightness } = measure(rings, blocks, expected, [0, FLAT_SHARE]);
  const [high, low, middle] = [upper, lower, between ?? lower].map((listed) => {
    let [sum, size] = [0, 0];
    for (let c = 0; c < components; c++) {
      for (const ring of listed) {
        const own = count * (rings.sizes[0][ring] + rings.sizes[1][ring]);
        sum += (own * spectrum[c][ring]) / expected[c][ring];
        size += own;
      }
    }
    return { variance: sum / size, error: Math.sqrt(2 / size) };
  });
  const excess = Math.min(
    low.variance - high.variance * (1 + low.error),
    LEAK.steepest * (middle.variance - high.variance),
  );
  const leak = LEAK.share * Math.max(excess, 0);
  const variance = Math.max(high.variance - leak, high.variance / 4);
  return { brightness, variance, doubt: Math.hypot(variance * high.error, variance * MODEL_ERROR, LEAK.doubt * leak) };
}

/** Weighted least squares by Forsythe's orthogonal polynomials: the fits of degree 0, 1 and, if it bends down, 2. */
function fitsTo(bins: Bin[]): ((brightness: number) => number)[] {
  type Polynomial = (brightness: number) => number;
  const inner = (f: Polynomial, of: (bin: Bin) => number): number =>
    bins.reduce((sum, bin) => sum + (f(bin.brightness) * of(bin)) / bin.doubt ** 2, 0);
  const [basis, fits]: Polynomial[][] = [[], []];
  for (let degree = 0; degree < Math.min(3, bins.length); degree++) {
    const raised: Polynomial = degree === 0 ? () => 1 : (x) => x * basis[degree - 1](x);
    const shares = basis.map((f) => inner(f, (bin) => raised(bin.brightness)) / inner(f, (bin) => f(bin.brightness)));
    const next: Polynomial = (x) => shares.reduce((value, share, k) => value - share * basis[k](x), raised(x));
    const weight = inner(next, (bin) => bin.variance) / inner(next, (bin) => next(bin.brightness));
    if (degree === 2 && weight > 0) break;
    basis.push(next);
    fits.push((x) => (fits[degree - 1]?.(x) ?? 0) + weight * next(x));
  }
  return fits;
}

export function curveOf(rings: Rings, groups: number[][], expected: Spectrum, reading: Reading): Curve {
  const bins = groups.map((blocks) => readBin(rings, blocks, expected, reading)).filter(({ variance }) => variance > 0);
  const fits = fitsTo(bins);
  const scores = fits.map((fit, degree) =>
    bins.reduce((sum, bin) => sum + ((fit(bin.brightness) - bin.variance) / bin.doubt) ** 2, reading.penalty * degree),
  );
  const degree = scores.indexOf(Math.min(...scores));
  if (degree <= 0) return { at: [0], variances: [fits[0]?.(0) || 0] };
  // A line holds beyond the last bin, as photons do not tire. A hump is known only where it was seen.
  const { low, high: brightest } = extremes(rings.means);
  const [high, least] = [
    degree === 1 ? brightest : bins.at(-1)!.brightness,
    Math.min(...bins.map(({ variance }) => variance)),
  ];
  const at = Array.from({ length: MOST_KNOTS }, (_, k) => low + ((high - low) * k) / (MOST_KNOTS - 1));
  return { at, variances: at.map((knot) => Math.max(fits[degree](knot), degree === 1 ? least / 2 : least)) };
}
