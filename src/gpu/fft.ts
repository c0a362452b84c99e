/** The FFT along some axes of an array, in as few dispatches as workgroup memory allows. See shaders/fft/leg.wgsl. */
import fieldShader from '../../shaders/fft/field.wgsl?raw';
import legShader from '../../shaders/fft/leg.wgsl?raw';
import loadShader from '../../shaders/fft/load.wgsl?raw';
import saveShader from '../../shaders/fft/save.wgsl?raw';
import unweighedShader from '../../shaders/fft/unweighed.wgsl?raw';
import { LEG_BITS, legsOf } from '../problem/spectral.js';
import { declared, type Builder, type Dispatch, type Fragment } from './dispatch.js';

/** A tile holds at least this many numbers, and of lines that lie side by side, this many lines if it can. */
const FEWEST = { numbers: 512, lines: 8 };

/** The fragments that define each function of the shader. Without `weigh` there is no way back, and without `save` the result stays in the field. */
export interface Ends {
  shared: readonly Fragment[];
  load: readonly Fragment[];
  weigh?: readonly Fragment[];
  save?: readonly Fragment[];
}

export class Fft {
  private readonly legs: { bits: number; apart: number; run: number }[];
  private held?: Fragment;

  /** The array has `size` complex numbers. Each axis is a power of two long, with its entries `inner` apart. */
  constructor(
    private readonly size: number,
    private readonly axes: readonly { turn: number; inner: number }[],
    private readonly builder: Builder,
  ) {
    builder.families.add('FFT');
    this.legs = axes.flatMap(({ turn, inner }) => {
      let run = turn;
      return legsOf(turn).map((bits) => ({ bits, run: (run >>= bits), apart: run * inner }));
    });
  }

  get field(): Fragment {
    return (this.held ??= { code: fieldShader, bindings: { field: this.builder.buffers.vector(2 * this.size) } });
  }

  /** `tables` opens with the twiddles of the longest axis. */
  run(tables: GPUBuffer, { shared, load, weigh, save }: Ends): Dispatch[] {
    const { legs, size, builder } = this;
    const [order, longest] = [
      weigh ? [...legs, ...legs.slice(0, -1).reverse()] : legs,
      Math.max(...this.axes.map(({ turn }) => turn)),
    ];
    return order.flatMap((leg, k) => {
      const [isTurn, isLast] = [k === legs.length - 1, k === order.length - 1];
      const wanted = 2 ** leg.bits * (leg.apart > 1 ? FEWEST.lines : 1);
      const tile = wanted > FEWEST.numbers ? 2 ** LEG_BITS : FEWEST.numbers;
      const fragments = [
        ...shared,
        ...(order.length > 1 || !save ? [this.field] : []),
        ...(k === 0 ? load : [{ code: loadShader }]),
        ...((isTurn && weigh) || [{ code: unweighedShader }]),
        ...((isLast && save) || [{ code: saveShader }]),
        declared({
          TILE: tile,
          LANES: builder.tuning.wideWorkgroup,
          FORWARDS: Number(k < legs.length),
          BACKWARDS: Number(weigh !== undefined && k >= legs.length - 1),
        }),
      ];
      const fields = { ...leg, lines: size >> leg.bits, longest, reorders: Number(isLast && !weigh) };
      return builder.inPortions(Math.ceil(size / tile), 8 * tile * (leg.bits + 2), (first) => [
        ...fragments,
        { code: legShader, bindings: { tables, leg: { ...fields, first } } },
      ]);
    });
  }
}
