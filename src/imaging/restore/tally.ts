/** What a scan's slabs add up to. */
import type { Clock } from '../../base/clock.js';
import type { Picture } from '../arrays.js';
import { variationOf, viewsOf } from '../layout.js';
import type { Scan } from '../scan/scan.js';
import { lengthOf, placesIn, type Slab } from '../scan/slabs.js';
import { isBlank, type Slice } from '../scan/slice.js';
import { fromBinned, voxelSizeOf } from '../scan/units.js';
import type { Restored } from './options.js';
import { Outcome } from './outcome.js';
import type { Reconstructed, ReconstructOptions } from './scan-options.js';

export class Tally extends Outcome<undefined> {
  /** The slices that were solved to the end. */
  finished = 0;
  private readonly sums = { rows: 0, noise: 0, stripes: 0, leftOut: 0, misfit: 0, totalVariation: 0 };
  private readonly blankRows: number[] = [];

  constructor(
    private readonly scan: Scan,
    private readonly options: ReconstructOptions,
  ) {
    super(options.strength ?? 1);
    this.warnings.push(...scan.warnings);
  }

  add({ own, rows }: Slab, held: Map<number, Slice>, restored: Restored, part: Picture): void {
    const [{ sums }, share] = [this, lengthOf(own) / lengthOf(rows)];
    this.tiles.push({ found: undefined, report: restored.report, share });
    this.problem = restored.problem;
    if (restored.verification) this.addVerification(restored.verification);
    sums.misfit += share * restored.chosen.dataRadius! ** 2;
    sums.totalVariation += viewsOf(part.shape, 'TYX').reduce((sum, view) => sum + variationOf(part.data, view), 0);
    for (const row of placesIn(own)) {
      const slice = held.get(row)!;
      for (const name of ['noise', 'stripes', 'leftOut'] as const) sums[name] += slice[name];
      sums.rows++;
      if (isBlank(slice)) this.blankRows.push(row);
    }
  }

  /** In the user's own rows, detectors and lengths. */
  conclude(clock: Clock): Omit<Reconstructed, 'data' | 'shape'> {
    const { scan, options, sums, blankRows, finished, strength } = this;
    const [count, rowOf] = [lengthOf(scan.picked), (row: number): number => scan.firstRow + row * scan.rowBin];
    if (blankRows.length > 0) {
      const others = blankRows.length > 1 ? ` and ${blankRows.length - 1} more` : '';
      this.warnings.push(`every reading is missing in row ${rowOf(blankRows[0])}${others}`);
    }
    this.wasCut = finished < count && count > 1;
    const summed = this.sumUp(clock);
    const rest = `${rowOf(scan.picked[0] + finished)}:${rowOf(scan.picked[1])}`;
    if (this.wasCut)
      summed.report.message = `Stopped (${summed.status}) with ${finished} of ${count} slices done; --rows ${rest}, with another --out, makes the rest.`;
    const { circle, size, extent, hardening } = scan;
    const chosen = {
      range: options.range ?? ([0, null] as const),
      strength,
      noise: options.noise ?? sums.noise / sums.rows / scan.noiseGain,
      dataRadius: scan.voxel * Math.sqrt(sums.misfit),
      totalVariation: sums.totalVariation,
      center: options.center ?? fromBinned(scan.center, scan.bin),
      tilt: (scan.tilt * scan.bin) / scan.rowBin,
      hasBothEnds: scan.hasBothEnds,
      leftOut: sums.leftOut,
      stripes: sums.stripes / sums.rows,
    };
    return { ...summed, chosen: { ...chosen, circle, size, extent, hardening, ...voxelSizeOf(scan, options) } };
  }
}
