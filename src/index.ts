/// <reference lib="dom" preserve="true" />
/// <reference lib="esnext.disposable" preserve="true" />
export { applyAdjoint, applyOperator } from './api/apply.js';
export { BackendError, ProblemError, type BackendErrorCode } from './base/errors.js';
export { projectMany, type ManyOptions, type ManyResult } from './api/many.js';
export type * from './chain/types.js';
export { toArray } from './problem/arrays.js';
export { LIMITS } from './problem/limits.js';
export type * from './problem/types.js';
export type { Changes, CostChanges, SetChanges } from './problem/update.js';
export { createProjector, project, type DeviceProblem, type Projector } from './api/projector.js';
export { createShrinker, type Shrinker } from './api/shrinker.js';
export { adapterInfo, chooseBackend, estimateWork } from './api/choice.js';
export type { AdapterReport } from './solver/backend.js';
export type { ProjectOptions, SolveOptions } from './solver/options.js';
export type * from './solver/report.js';
export { verify, type Answer, type Verification } from './api/verify.js';
