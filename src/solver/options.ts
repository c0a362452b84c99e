import { ProblemError } from '../base/errors.js';
import { checkChoice, describe, suggest } from '../base/messages.js';
import type { ArrayInput } from '../problem/types.js';
import type { Iterate, Progress } from './report.js';

export const BACKENDS = ['auto', 'webgpu', 'cpu'] as const;
export const METHODS = ['accelerated', 'cyclic'] as const;
export const FINISHERS = ['auto', 'off', 'always'] as const;
const PRECISIONS = ['double', 'single'] as const;
export type Precision = (typeof PRECISIONS)[number];
export type Method = (typeof METHODS)[number];

/** Options that may change from one projection to the next. */
export interface SolveOptions {
  /** The residual at which to stop. Default 1e-4. */
  tolerance?: number;
  /** The most sweeps to take. Default 1,000,000. */
  maxIterations?: number;
  /** Seconds, set-up included. Default: none. */
  timeLimit?: number;
  /** Ends the solve with status `aborted` and the x reached. */
  signal?: AbortSignal;
  /** Called at each check. `peek` reads the newest iterate, at the cost of a copy. */
  onProgress?: (progress: Progress, peek: () => Promise<Iterate>) => void;
  /** `true` goes on from the projector's last result. An earlier result may be given instead, or just its `duals`. */
  warmStart?: boolean | readonly ArrayInput[] | { duals: readonly ArrayInput[]; x?: ArrayInput };
  /** Keeps every check in `report.history`. */
  history?: boolean;
  /** Leaves x in this buffer on `device`, as f32. The result's `x` and `duals` are then empty. */
  output?: GPUBuffer;
  /** Sweeps between checks. Default: chosen by the backend, and growing with the run. */
  checkEvery?: number;
  /** When to factorise, to test the answer or to finish it. Default `auto`: where that is cheap, or quicker than sweeps. */
  finisher?: (typeof FINISHERS)[number];
  /** Where the constraints conflict, gives the x that breaks them least in place of `infeasible`. Sets on x itself still hold. */
  leastViolation?: boolean;
}

export interface ProjectOptions extends SolveOptions {
  backend?: (typeof BACKENDS)[number];
  method?: Method;
  /** A device to use instead of requesting one. It is never destroyed by this library. */
  device?: GPUDevice;
  /** The most CPU threads to use. Default: one a core. The answer does not depend on it. */
  threads?: number;
  /** `single` lets the CPU hold its vectors in f32, where it has loops for every term. Default `double`. */
  precision?: Precision;
  /**
   * For a problem whose weights are all 0: runs its proximal rounds on a fixed schedule inside the backend. Each takes
   * this many sweeps, while x is held near the last round's with this weight. Default: both are tuned as it runs.
   */
  rounds?: { sweeps: number; weight: number };
}

export type Settings = ProjectOptions &
  Required<Pick<ProjectOptions, 'backend' | 'method' | 'tolerance' | 'maxIterations' | 'timeLimit' | 'finisher'>> & {
    /** The backend must leave room for chain operations. */
    mayChain?: boolean;
  };

export const DEFAULTS: Settings = {
  backend: 'auto',
  method: 'accelerated',
  tolerance: 1e-4,
  maxIterations: 1_000_000,
  timeLimit: Infinity,
  finisher: 'auto',
};

type Check = (value: unknown, key: string) => void;

const must =
  (expectation: string, holds: (value: unknown) => boolean): Check =>
  (value, key) => {
    if (!holds(value)) throw new ProblemError(key, `must be ${expectation}, not ${describe(value)}`);
  };
const has = (member: string) => (value: unknown) => member in Object(value);
const isCount = (value: unknown): value is number => Number.isInteger(value) || value === Infinity;

const CHECKS: Record<keyof ProjectOptions, Check> = {
  backend: (value, key) => checkChoice(value, BACKENDS, key),
  method: (value, key) => checkChoice(value, METHODS, key),
  finisher: (value, key) => checkChoice(value, FINISHERS, key),
  precision: (value, key) => checkChoice(value, PRECISIONS, key),
  rounds: must('{ sweeps, weight }, a whole number and a number above 0', (value) => {
    const { sweeps, weight, ...others } = Object(value);
    return (
      Number.isInteger(sweeps) && sweeps >= 1 && weight > 0 && weight < Infinity && Object.keys(others).length === 0
    );
  }),
  device: must('a GPUDevice', has('createBuffer')),
  output: must('a GPUBuffer', has('mapState')),
  threads: must('a whole number, 1 or more', (value) => isCount(value) && value >= 1),
  tolerance: must('a finite number, 0 or more', (value) => Number.isFinite(value) && (value as number) >= 0),
  maxIterations: must('a whole number, 0 or more', (value) => isCount(value) && value >= 0),
  timeLimit: must('a number of seconds, 0 or more', (value) => typeof value === 'number' && value >= 0),
  signal: must('an AbortSignal', has('aborted')),
  onProgress: must('a function', (value) => typeof value === 'function'),
  warmStart: must(
    'true, false, a result or a list of duals',
    (value) => typeof value === 'boolean' || Array.isArray(value) || has('duals')(value),
  ),
  history: must('true or false', (value) => typeof value === 'boolean'),
  leastViolation: must('true or false', (value) => typeof value === 'boolean'),
  checkEvery: must('a whole number, 1 or more', (value) => isCount(value) && value >= 1),
};

export function readOptions(options: ProjectOptions, base: Settings = DEFAULTS): Settings {
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  for (const [key, value] of given) {
    if (!Object.hasOwn(CHECKS, key))
      throw new ProblemError(key, `unknown option; ${suggest(key, Object.keys(CHECKS))}`);
    CHECKS[key as keyof ProjectOptions](value, key);
  }
  return { ...base, ...Object.fromEntries(given) };
}
