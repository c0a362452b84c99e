import type { Field } from '../../solver/holder.js';
import type { Span } from '../buffers.js';
import type { Builder, Dispatch, Fragment } from '../dispatch.js';

/** The dispatches of one projection, with this many root-finding passes beyond the usual. */
export type Projection = (extraPasses: number) => Dispatch[];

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
