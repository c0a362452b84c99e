import type { Model } from '../../problem/model.js';
import { plainWorkspace, type Workspace } from '../kernels.js';

export async function workspaceFor(_: Model): Promise<Workspace> {
  return plainWorkspace;
}
