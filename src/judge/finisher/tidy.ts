/** Makes an interior point look like a sweep's answer: no duals on slack rows, and x within a last hard set on x itself. */
import type { Iterate } from '../../solver/report.js';
import { Probe } from './contact.js';
import type { FinisherTask } from './task.js';

export function tidied({ model, gammas }: FinisherTask, found: Iterate): Iterate {
  const probes = model.constraints.map((constraint, i) => new Probe(constraint, gammas[i], model.costScale));
  const last = model.constraints.at(-1);
  const x = last?.operator.kind === 'identity' && !last.soft ? probes.at(-1)!.project(found.x) : found.x;
  const duals = found.duals.map((y, i) => {
    const contact = probes[i]?.contact(x, y);
    return contact ? y.map((value, row) => (contact.y[row] === 0 ? 0 : value)) : y;
  });
  return { x, duals };
}
