/** Runs a search (shaders/drivers/search.wgsl) with the driver that keeps blocks of its size parallel. */
import perInvocation from '../../../shaders/drivers/block-per-invocation.wgsl?raw';
import perWorkgroup from '../../../shaders/drivers/block-per-workgroup.wgsl?raw';
import searchShader from '../../../shaders/drivers/search.wgsl?raw';
import splitBlock from '../../../shaders/drivers/split-block.wgsl?raw';
import thresholdShader from '../../../shaders/sets/threshold.wgsl?raw';
import { LARGEST_WHOLE_BLOCK, SEARCH_PASSES } from '../../problem/dispatches.js';
import { REDUCE, type Builder, type Dispatch, type Fragment } from '../dispatch.js';
import type { GpuSet } from './set.js';

export interface Search {
  fragments: Fragment[];
  size: number;
  blockSize: number;
  /** Terms summed in a block, and calls of `finish`; both default to the block size. */
  items?: number;
  outputs?: number;
  /** Passes that a warm search needs; 1 for a closed form. */
  passes: number;
  workPerEntry?: number;
}

export const THRESHOLD: Fragment = { code: thresholdShader };
export const THRESHOLD_PASSES = SEARCH_PASSES.threshold;

const SMALL_BLOCK = 32;
const MOST_BLOCK_GROUPS = 8192;
const SLOT_FLOATS = 12;

function splitSearch(common: Fragment[], blocks: number, outputs: number, search: Search, builder: Builder): GpuSet {
  const { tile, groups } = builder.tiles(outputs, Math.ceil(512 / blocks));
  const region = groups * blocks;
  const slots = builder.buffers.vector(3 * region * SLOT_FLOATS);
  const work = search.size * (search.workPerEntry ?? 2);
  return {
    shares: region,
    bind(step) {
      const pass = (source: number, destination: number): Dispatch => {
        const ends = { opens: Number(source === 2), closes: Number(destination === 2) };
        const split = { tile, source: source * region, destination: destination * region, ...ends };
        return builder.dispatch(
          [...step, ...common, { code: splitBlock, bindings: { slots, split } }],
          [groups, blocks],
          work,
        );
      };
      const [opening, middle, closing] = [pass(2, 0), [pass(0, 1), pass(1, 0)], [pass(0, 2), pass(1, 2)]];
      return (extraPasses) => {
        const further = search.passes > 1 ? search.passes + extraPasses - 1 : 0;
        return [opening, ...Array.from({ length: further }, (_, k) => middle[k % 2]), closing[further % 2]];
      };
    },
  };
}

export function searchedSet(search: Search, builder: Builder): GpuSet {
  const { size, blockSize, items = blockSize, outputs = blockSize, passes } = search;
  const count = size / blockSize;
  const warm = Number(passes > 1);
  const blocks = { size: blockSize, count, items, outputs, warm };
  const common = [REDUCE, { code: searchShader, bindings: { blocks } }, ...search.fragments];
  if (blockSize > LARGEST_WHOLE_BLOCK) return splitSearch(common, count, outputs, search, builder);

  const small = blockSize <= SMALL_BLOCK;
  const groups = small
    ? builder.tiles(count, MOST_BLOCK_GROUPS, blockSize * passes).groups
    : Math.min(count, MOST_BLOCK_GROUPS);
  const driver = {
    code: small ? perInvocation : perWorkgroup,
    bindings: { roots: builder.buffers.vector(warm * count) },
  };
  return {
    shares: groups,
    bind(step) {
      const whole = [
        builder.dispatch([...step, ...common, driver], groups, size * (passes + 2) * (search.workPerEntry ?? 2)),
      ];
      return () => whole;
    },
  };
}
