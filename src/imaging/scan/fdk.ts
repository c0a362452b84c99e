/** Feldkamp, Davis and Kress's filter for a cone beam. The cone's adjoint then weighs each view as their back-projection does. */
import type { Picture } from '../arrays.js';
import { DEGREE, Turn } from './lines.js';
import { rampFiltered } from './ramp.js';
import type { Rays } from './start.js';

/** A ray hands over to its opposite within this many degrees of a short scan's ends, and this share of the detectors from their edges. */
const HANDOVER = { degrees: 20, detectors: 0.1 };

const rising = (share: number): number => Math.sin((Math.PI / 2) * Math.min(Math.max(share, 0), 1)) ** 2;

/** Each ray's share of its line, as [detectors, views]. The shares change smoothly, as a step would streak. */
function sharesOf({ angles, center, divergence }: Rays, detectors: number): Float64Array {
  const turn = new Turn(angles);
  const start = turn.angles[0] - turn.step / 2;
  const trust = (angle: number, detector: number): number => {
    const turned = angle - start - 360 * Math.floor((angle - start) / 360);
    const along = turn.span === 360 ? 1 : rising(Math.min(turned, turn.span - turned) / HANDOVER.degrees);
    return along * rising(Math.min(detector + 0.5, detectors - 0.5 - detector) / (HANDOVER.detectors * detectors));
  };
  // A view stands for the angle halfway to each of its neighbours.
  const widths = new Float64Array(angles.length);
  turn.order.forEach((view, k) => {
    const gaps = [k, k + 1].map((next) => turn.angles[next] - turn.angles[next - 1]);
    const seam = turn.span === 360 ? turn.angles[0] + 360 - turn.angles.at(-1)! : turn.step;
    widths[view] = (DEGREE / 2) * gaps.reduce((sum, gap) => sum + (Number.isNaN(gap) ? seam : gap), 0);
  });
  return new Float64Array(detectors * angles.length).map((_, i) => {
    const [d, view] = [Math.floor(i / angles.length), i % angles.length];
    const own = trust(angles[view], d);
    const opposite = trust(angles[view] + 180 - (2 * Math.atan((d - center) * divergence)) / DEGREE, 2 * center - d);
    return own > 0 ? (widths[view] * own) / (own + opposite) : 0;
  });
}

/**
 * The filter for one row, which is `rise` detectors from the central one. Its result has `pads` more detectors on the two
 * sides. Where the object reaches past the detectors, a view falls to 0 as a cylinder's does.
 */
export function coneFilter(
  rays: Rays,
  detectors: number,
  pads: number[],
): (sinogram: Picture, rise: number) => Float64Array {
  const [{ center, divergence, radius, isTruncated }, views] = [rays, rays.angles.length];
  const beyond = [center, detectors - 1 - center].map((reach) =>
    isTruncated ? Math.max(Math.ceil(radius - reach), 0) : 0,
  );
  const [[before, after], shares] = [pads.map((pad, side) => Math.max(pad, beyond[side])), sharesOf(rays, detectors)];
  const length = before + detectors + after;
  return ({ data }, rise) => {
    const slopeOf = (d: number): number => Math.hypot(1, (d - center) * divergence, rise * divergence);
    const weighted = new Float64Array(length * views);
    for (let d = -before; d < detectors + after; d++) {
      const nearest = Math.min(Math.max(d, 0), detectors - 1);
      const fall = d === nearest ? 1 : Math.sqrt(Math.max(1 - Math.abs(d - nearest) / beyond[Number(d > 0)], 0));
      for (let view = 0, gain = fall / slopeOf(nearest), i = nearest * views; view < views; view++, i++)
        weighted[(before + d) * views + view] = gain * shares[i] * data[i];
    }
    const filtered = rampFiltered({ data: weighted, shape: [length, views] });
    for (let d = 0; d < length; d++)
      for (let view = 0, gain = 1 / slopeOf(d - before); view < views; view++) filtered[d * views + view] *= gain;
    return filtered.subarray((before - pads[0]) * views, (before + detectors + pads[1]) * views);
  };
}
