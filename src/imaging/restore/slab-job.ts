/** The pipeline's job for a scan. Each frame is one slab of the volume that is solved for, which starts empty. */
import type { ProblemError, Report } from '../../index.js';
import type { View } from '../layout.js';
import type { Range } from '../picture.js';
import { checkFit } from '../scan/fit.js';
import type { Scan } from '../scan/scan.js';
import { footprintOf, placesIn, within, type Slab } from '../scan/slabs.js';
import type { Slice } from '../scan/slice.js';
import type { Interval } from '../scan/units.js';
import { NEVER, type Span, type Tile } from '../tiles.js';
import { coneBeam, flatBeam, type Beam } from './beams.js';
import { Reconstruction } from './reconstruction.js';
import type { Pass, Restoration, Survey } from './restoration.js';
import type { Solve, TileResult } from './solve.js';
import type { Setup } from './solvers.js';

export interface Settings {
  range: Range;
  strength: number;
  /** The user's, for a slice's reading. */
  noise?: number;
  isPreview: boolean;
}

const PREVIEWED = 'A filtered back-projection; nothing was solved or measured.';

/** Batches of whole slices. The last is filled up with slices that are already done. */
function batchesOf({ sides: [slices, rows, pixels] }: View, mostValues: number): Tile[] {
  const count = Math.ceil(slices / Math.max(Math.floor(mostValues / (rows * pixels)), 1));
  const length = Math.ceil(slices / (count || 1));
  const whole = (side: number): Span => ({ start: 0, length: side, rise: -NEVER, fall: NEVER, fade: 1 });
  return Array.from({ length: Math.ceil(slices / length) }, (_, k) => {
    const start = Math.min(k * length, slices - length);
    return [{ ...whole(length), start, rise: k * length - start }, whole(rows), whole(pixels)];
  });
}

export class SlabJob implements Restoration<Survey> {
  /** Why no image fits some of the present slab. */
  misfit?: ProblemError;
  /** How many of its slices were solved to the end. */
  finished = 0;
  private readonly reconstruction: Reconstruction;
  private readonly beamFor: (rows: Interval, slices: Interval) => Beam;
  /** The start's and the solve's, by their slices. Equal setups share a projector. */
  private readonly setups = new Map<number, Setup[]>();
  private pass!: Pass<Survey>;

  constructor(
    private readonly scan: Scan,
    private readonly settings: Settings,
  ) {
    this.reconstruction = new Reconstruction(scan, settings.range, settings.strength);
    this.beamFor = scan.centerRow === undefined ? () => flatBeam(scan, settings.noise) : coneBeam(scan, settings.noise);
  }

  /** Heavy smoothing, or stopping early, fits poorly by choice. */
  private judge(slices: Slice[], report: Report): ProblemError | undefined {
    const { scan, settings, reconstruction } = this;
    if (['max-iterations', 'time-limit', 'aborted'].includes(report.status)) return undefined;
    const misfit = Math.sqrt(reconstruction.misfitOf(report)) / Math.max(settings.strength, 1);
    const noise = settings.noise ?? Math.max(...slices.map((slice) => slice.noise));
    return checkFit(slices, misfit, noise, scan);
  }

  /** Makes this slab the one that the next frame stands for. `held` has the readings of each row that it sees. */
  begin(slab: Slab, held: Map<number, Slice>): void {
    const { scan, reconstruction, setups } = this;
    const [{ isPreview }, isCone] = [this.settings, scan.centerRow !== undefined];
    const [wide, beam] = [slab.seeing, slab.rows].map((rows) => this.beamFor(rows, slab.slices));
    const setUp = (count: number): Setup[] =>
      setups.get(count) ??
      setups.set(count, [reconstruction.setUpStart(wide, count), reconstruction.setUp(beam, count)]).get(count)!;
    /** Past the detector's ends, the object is taken to go on as it ended. */
    const filtered = (rows: Interval): Float64Array[] => {
      const seen = within(rows, scan.rows);
      const own = placesIn(seen).map((row) => wide.filter(held.get(row)!, row));
      return placesIn(rows).map((row) => own[Math.min(Math.max(row - seen[0], 0), own.length - 1)]);
    };
    /** A function of its own, so that nothing holds on to its projector afterwards. */
    const backProject = async (solve: Solve, rows: Interval): Promise<TileResult> => {
      await reconstruction.start(solve, wide, filtered(rows));
      return { ...(await solve.finish()), report: { ...solve.projector.unchecked(), message: PREVIEWED } };
    };
    if (isCone) setups.clear();
    [this.misfit, this.finished] = [undefined, 0];
    this.pass = {
      overlaps: [],
      footprint: footprintOf({ ...scan, views: scan.angles.length }, slab),
      cpuValues: 1,
      sweeps: isPreview ? 1 : 2 * reconstruction.schedule.sweeps,
      tilesOf: (view, mostValues) => batchesOf(view, isCone ? Infinity : mostValues),
      cutsFor: () => [],
      setUp: ({ shape }) => setUp(shape[0])[isPreview ? 0 : 1],
      solve: async ({ region, open }) => {
        const { start, length } = region.tile[0];
        const batch: Interval = [slab.own[0] + start, slab.own[0] + start + length];
        let result = await open(setUp(length)[0]).then((solve) => backProject(solve, isCone ? slab.seeing : batch));
        if (!isPreview) {
          const [solve, slices] = [await open(), placesIn(isCone ? slab.rows : batch).map((row) => held.get(row)!)];
          result = await solve.finish(
            await reconstruction.solve(solve, beam, slices, result.x, length * scan.extent ** 2),
          );
          this.misfit ??= this.judge(slices, result.report!);
        }
        if (!['time-limit', 'aborted'].includes(result.report!.status)) this.finished = start + length;
        return result;
      },
    };
  }

  /** Outside the circle the result is 0, whatever the range. */
  estimate(_: unknown, survey: Survey): Survey {
    const { range } = this.settings;
    return {
      ...survey,
      range: this.scan.circle ? [range[0] && Math.min(range[0], 0), range[1] && Math.max(range[1], 0)] : range,
    };
  }

  passesFor(): Pass<Survey>[] {
    return [this.pass];
  }

  conclude: Restoration<Survey>['conclude'] = (_, { tiles }) => ({
    dataRadius: Math.sqrt(
      tiles.reduce((sum, { report, share }) => sum + share * this.reconstruction.misfitOf(report), 0),
    ),
  });
}
