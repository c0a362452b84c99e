import type { Builder, Dispatch, Fragment } from '../dispatch.js';

/** The dispatches of one projection, with this many root-finding passes beyond the usual. */
export type Projection = (extraPasses: number) => Dispatch[];

export interface GpuSet {
  /** Workgroups that record a share of the restart test. */
  shares: number;
  /** `step` defines `shifted` and `commit`: where z comes from, and what is done with its projection. */
  bind(step: readonly Fragment[]): Projection;
}

export interface SetContext {
  builder: Builder;
  /** From the user's units to the device's. */
  factor: number;
}
