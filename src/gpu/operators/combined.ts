/** Operators that are made of others: in a row, added up, or end to end. */
import type { Operator } from '../../problem/model.js';
import { operatorScale } from '../../problem/scaling.js';
import { windowOf } from '../../problem/view.js';
import type { Builder, Dispatch } from '../dispatch.js';
import { identity } from './entrywise.js';
import { assignTo, placeOf, storeAt, type GpuOperator, type Place, type Product } from './operator.js';
import { view } from './view.js';

type Create = (operator: Operator, builder: Builder) => GpuOperator;

function chain(products: Product[], between: GPUBuffer[]): Product {
  return (input, sink) =>
    products.flatMap((product, k) =>
      product(between[k - 1] ?? input, k < between.length ? assignTo(between[k]) : sink),
    );
}

export function compose({ stages }: Operator<'compose'>, builder: Builder, create: Create): GpuOperator {
  const maps = stages.map((stage) => create(stage, builder));
  const between = stages.slice(1).map((stage) => builder.buffers.vector(stage.cols));
  const [forwards, adjoints] = [maps.map((map) => map.forward), maps.map((map) => map.adjoint)];
  return { forward: chain(forwards, between), adjoint: chain(adjoints.reverse(), [...between].reverse()) };
}

/** A product that stores in several goes. A sink that does more than store gets the finished values. */
function gathered(length: number, builder: Builder, fill: (input: GPUBuffer, place: Place) => Dispatch[]): Product {
  const pass = identity({ kind: 'identity', rows: length, cols: length }, builder).forward;
  let output: GPUBuffer | undefined;
  return (input, sink) => {
    const place = placeOf(sink);
    if (place) return fill(input, place);
    output ??= builder.buffers.vector(length);
    return [...fill(input, placeOf(assignTo(output))!), ...pass(output, sink)];
  };
}

export function join(operator: Operator<'join'>, builder: Builder, create: Create): GpuOperator {
  const { rows, cols, parts, isSum } = operator;
  const [maps, own] = [parts.map((part) => create(part, builder)), parts[0].rows];
  const gains = parts.map((part) => operatorScale(part) / operatorScale(operator));
  const share = (place: Place, k: number, isAdded: boolean): Place => ({
    ...place,
    gain: place.gain * gains[k],
    adds: place.adds || (isAdded && k > 0),
    start: place.start + (isAdded ? 0 : k * own),
  });
  const between = isSum ? [] : [builder.buffers.vector(own)];
  const adjoints = maps.map(({ adjoint }, k) =>
    isSum ? adjoint : chain([view(windowOf(rows, k * own, own), builder).forward, adjoint], between),
  );
  return {
    forward: gathered(rows, builder, (x, place) =>
      maps.flatMap((map, k) => map.forward(x, storeAt(share(place, k, isSum)))),
    ),
    adjoint: gathered(cols, builder, (y, place) =>
      adjoints.flatMap((each, k) => each(y, storeAt(share(place, k, true)))),
    ),
  };
}
