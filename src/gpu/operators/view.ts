import code from '../../../shaders/operators/view.wgsl?raw';
import { product } from '../../base/vectors.js';
import type { Operator, ViewAxis } from '../../problem/model.js';
import { operatorScale } from '../../problem/scaling.js';
import { repeatsOf, stridesOf, viewOf } from '../../problem/view.js';
import { scaledF32 } from '../buffers.js';
import { declared, type Builder } from '../dispatch.js';
import { assignTo, type GpuOperator, type Product } from './operator.js';
import { axisSum, LONGEST_SUM } from './sum.js';

type View = Operator<'view'>;
type Axis = ViewAxis & { span: number };

interface Factors {
  values: GPUBuffer;
  /** The one factor of a view that has no others. In a complex view, −1 conjugates them. */
  gain: number;
}

/** With the strides of z. */
function spanned({ axes }: View): Axis[] {
  const spans = stridesOf(axes.map(({ length }) => length));
  return axes.map((axis, k) => ({ ...axis, span: spans[k] }));
}

function productOf(view: View, way: 'forward' | 'adjoint', { values, gain }: Factors, builder: Builder): Product {
  const given = spanned(view).slice(0, view.isComplex ? -1 : undefined);
  // The adjoint finds an entry's place by dividing, so it reads each axis from its lowest end.
  const isTurned = ({ stride }: Axis): boolean => way === 'adjoint' && stride < 0;
  const start = (key: keyof Axis): number =>
    given.filter(isTurned).reduce((sum, axis) => sum + (axis.length - 1) * axis[key], 0);
  const axes = given
    .map((axis) =>
      isTurned(axis) ? { ...axis, stride: -axis.stride, span: -axis.span, factorStride: -axis.factorStride } : axis,
    )
    .sort((a, b) => b.stride - a.stride);
  const lists = { LENGTHS: 'length', STRIDES: 'stride', FACTOR_STRIDES: 'factorStride', SPANS: 'span' } as const;
  const repeats = way === 'adjoint' ? repeatsOf(view) : 1;
  const constants = declared(
    {
      ...Object.fromEntries(
        Object.entries(lists).map(([name, key]) => [name, Int32Array.from(axes, (axis) => axis[key])]),
      ),
      AXES: axes.length,
      REPEATED: axes.filter(({ stride }) => stride === 0).length,
      REPEATS: repeats,
      OFFSET: view.offset + start('stride'),
      SPAN_OFFSET: start('span'),
      FACTOR_OFFSET: start('factorStride'),
      IS_COMPLEX: view.isComplex,
      HAS_FACTORS: view.values.length > 1,
    },
    'i',
  );
  const count = way === 'forward' ? view.rows : view.cols;
  return (input, sink) =>
    builder.each([...sink, constants, { code, bindings: { input, values, scaling: { gain } } }], count, repeats, way);
}

/** Too many repeats for one loop: y is multiplied with those axes in front, summed along them, and put in its places. */
function adjointInStages(view: View, factors: Factors, builder: Builder): Product {
  const [all, length] = [spanned(view), repeatsOf(view)];
  const apart = all.filter(({ stride }) => stride !== 0);
  const order = [...all.filter(({ stride }) => stride === 0), ...apart].map((axis) => ({ ...axis, stride: axis.span }));
  const inner = product(apart.map((axis) => axis.length));
  const conjugate = { ...factors, gain: view.isComplex ? -1 : factors.gain };
  const spread = productOf({ ...view, cols: view.rows, offset: 0, axes: order }, 'forward', conjugate, builder);
  const sum = axisSum({ outer: 1, length, inner }, builder);
  const place = productOf(viewOf(view.cols, view.offset, apart), 'adjoint', { ...factors, gain: 1 }, builder);
  const [terms, sums] = [builder.buffers.vector(view.rows), builder.buffers.vector(inner)];
  return (input, sink) => [...spread(input, assignTo(terms)), ...sum(terms, assignTo(sums)), ...place(sums, sink)];
}

export function view(operator: View, builder: Builder): GpuOperator {
  const scaled = scaledF32(operator.values, 1 / operatorScale(operator));
  const factors = { values: builder.buffers.upload(scaled), gain: operator.values.length > 1 ? 1 : scaled[0] };
  const isLong = repeatsOf(operator) > LONGEST_SUM;
  return {
    forward: productOf(operator, 'forward', factors, builder),
    adjoint: isLong ? adjointInStages(operator, factors, builder) : productOf(operator, 'adjoint', factors, builder),
  };
}
