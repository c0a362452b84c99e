/** Runs a batch of matrix products with the kernel that suits their size. */
import gridShader from '../../shaders/matrices/grid.wgsl?raw';
import plainShader from '../../shaders/matrices/plain.wgsl?raw';
import tiledShader from '../../shaders/matrices/tiled.wgsl?raw';
import { declared, type Builder, type Dispatch, type Fragment } from './dispatch.js';

/** See grid.wgsl. */
export type Grid = Record<'blocks' | 'rows' | 'cols' | 'terms' | 'slice' | 'symmetric' | 'isTransposed', number>;

/** The sides of the tiles, largest first. */
const SIDES = [32, 16];

const gridAt = (grid: Grid, first: number): Fragment[] => [
  declared({ SYMMETRIC: grid.symmetric }),
  { code: gridShader, bindings: { grid: { ...grid, first } } },
];

/** Undefined where tiles would be mostly empty, or too few to fill the device. */
export function tiledProduct(factors: readonly Fragment[], grid: Grid, builder: Builder): Dispatch[] | undefined {
  const { blocks, rows, cols, terms, slice, symmetric } = grid;
  const tilesOf = (side: number): number =>
    blocks * Math.ceil(terms / slice) * Math.ceil(rows / side) * Math.ceil(cols / side);
  const side = SIDES.find(
    (tried) => tried <= Math.min(rows, cols) && builder.takesVariant(tilesOf(tried) / (1 + symmetric)),
  );
  if (!side) return undefined;
  builder.families.add('tiled product');
  const kernel = [...factors, declared({ EDGE: side / 8 }), { code: tiledShader }];
  return builder.inPortions(tilesOf(side), side * side * Math.min(terms, slice), (first) => [
    ...kernel,
    ...gridAt(grid, first),
  ]);
}

export function plainProduct(factors: readonly Fragment[], grid: Grid, builder: Builder): Dispatch[] {
  const { blocks, rows, cols, terms, slice } = grid;
  const entries = blocks * Math.ceil(terms / slice) * rows * cols;
  return builder.each([...factors, ...gridAt(grid, 0), { code: plainShader }], entries, Math.min(terms, slice));
}
