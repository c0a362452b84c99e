import sumNorm from '../../../shaders/sets/norm-1.wgsl?raw';
import euclideanNorm from '../../../shaders/sets/norm-2.wgsl?raw';
import maxNorm from '../../../shaders/sets/norm-inf.wgsl?raw';
import generalNorm from '../../../shaders/sets/norm-p.wgsl?raw';
import code from '../../../shaders/sets/norm.wgsl?raw';
import { SEARCH_PASSES } from '../../problem/dispatches.js';
import { strideOf, type ConvexSet } from '../../problem/model.js';
import { scaledF32, toF32 } from '../buffers.js';
import { searchedSet, THRESHOLD, THRESHOLD_PASSES, type Search } from './search.js';
import type { GpuSet, SetContext } from './set.js';

/** Past this exponent, or its dual, the set equals the limiting one to f32 accuracy. */
const EXTREME = 1e8;

function searchFor(p: number, q: number): Pick<Search, 'fragments' | 'passes' | 'workPerEntry'> {
  if (p === 2) return { fragments: [{ code: euclideanNorm }], passes: 1 };
  if (q > EXTREME) return { fragments: [THRESHOLD, { code: sumNorm }], passes: THRESHOLD_PASSES };
  if (p === Infinity) return { fragments: [THRESHOLD, { code: maxNorm }], passes: THRESHOLD_PASSES };
  return { fragments: [{ code: generalNorm }], passes: SEARCH_PASSES.power, workPerEntry: 16 };
}

export function norm(set: ConvexSet<'norm'>, { builder, factor }: SetContext): GpuSet {
  const p = set.p < Infinity ? Math.min(set.p, EXTREME) : Infinity;
  const q = 1 + 1 / (p - 1);
  const exponents = { p: toF32(p), q: toF32(q), power: toF32(Math.max(p, q) - 1) };
  const bindings = {
    center: builder.buffers.upload(scaledF32(set.center, factor)),
    norm: {
      radius: toF32(set.radius * factor),
      slope: Number(set.cone),
      centerStride: strideOf(set.center),
      ...exponents,
    },
  };
  const search = searchFor(p, q);
  const fragments = [{ code, bindings }, ...search.fragments];
  const searched = searchedSet({ ...set, ...search, fragments, items: set.blockSize - Number(set.cone) }, builder);
  return p === 2 && set.blockSize === set.size
    ? { ...searched, round: { center: bindings.center, ...bindings.norm } }
    : searched;
}
