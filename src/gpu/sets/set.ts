import type { Field } from '../../solver/holder.js';
import type { Span } from '../buffers.js';
import type { Builder, Dispatch, Fragment } from '../dispatch.js';

/** What a step must read of the sweeps before it: nothing where its duals are 0, the duals, or those and their momentum. */
export const PASTS = ['nothing', 'duals', 'momentum'] as const;
export type Past = (typeof PASTS)[number];

/** The dispatches of one projection, with this many root-finding passes beyond the usual. */
export type Projection = (extraPasses: number, past?: Past) => Dispatch[];

/** A set or a cost. */
export interface GpuSet {
  /** Where each entry is on its own: fragments that define `nearest(i, z)`, for an operator that fuses the step. */
  entrywise?: Fragment[];
  /** A whole 2-ball or second-order cone, in the device's units. */
  round?: { center: GPUBuffer; centerStride: number; radius: number; slope: number };
  /** A cost's weights and centre. */
  data?: Fragment;
  /** Where the arrays of a box or a cost lie. */
  fields?: Partial<Record<Field, Span>>;
  /** What adds up a cost in a check. */
  costSums?: Fragment;
  /** Workgroups that record a share of the restart test. */
  shares: number;
  /** `step` defines `shifted` and `commit`: where z comes from, and what is done with its projection. */
  bind(step: readonly Fragment[]): Projection;
}

export interface SetContext {
  builder: Builder;
  /** From the user's units to the device's. */
  factor: number;
  /** The device holds the operator divided by this. */
  scale: number;
  /** A uniform that multiplies every cost. */
  costScale: GPUBuffer;
  /** Fields to leave empty, at full length. */
  wide?: readonly Field[];
}
