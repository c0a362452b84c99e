/** Runs the caller's WGSL in a dispatch of its own, so that its names never meet the solver's. */
import callShader from '../../shaders/custom/call.wgsl?raw';
import { MOST_GROUPS, type Builder, type Dispatch } from './dispatch.js';

/** The caller's text comes first, so that a compiler's line numbers are its own. */
export const customCode = (wgsl: string, entry: string): string =>
  `${wgsl}\n${callShader.replace('ENTRY(', `${entry}(`)}`;

export function callCustom(
  builder: Builder,
  wgsl: string,
  entry: string,
  buffers: Record<'input' | 'data' | 'output', GPUBuffer>,
  count: number,
): Dispatch {
  const { input, data, output } = buffers;
  const bindings = { input, data, dykstraOutput: output, dykstraCall: { count } };
  return builder.dispatch(
    [{ code: customCode(wgsl, entry), bindings }],
    Math.min(Math.ceil(count / builder.tuning.workgroup), MOST_GROUPS),
    32 * count,
  );
}
