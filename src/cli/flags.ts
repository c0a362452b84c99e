import { InvalidArgumentError, Option, type Command } from 'commander';
import type { ProjectOptions } from '../node.js';
import { BACKENDS, DEFAULTS, FINISHERS, METHODS } from '../solver/options.js';

export interface SolverFlags extends Pick<
  ProjectOptions,
  'backend' | 'method' | 'maxIterations' | 'timeLimit' | 'history' | 'finisher' | 'threads'
> {
  out?: string;
  json?: boolean;
  tol?: number;
  verify?: boolean;
}

function numberWhere(expectation: string, holds: (value: number) => boolean): (text: string) => number {
  return (text) => {
    const value = text.trim() === '' ? NaN : Number(text);
    if (!Number.isFinite(value) || !holds(value)) throw new InvalidArgumentError(`It must be ${expectation}.`);
    return value;
  };
}

export const nonNegative = numberWhere('a number, 0 or more', (value) => value >= 0);
export const positive = numberWhere('a number above 0', (value) => value > 0);
export const count = numberWhere('a whole number, 0 or more', (value) => Number.isInteger(value) && value >= 0);

export function withSolverFlags(command: Command, tolerance?: number): Command {
  return command
    .option('--json', 'print the report as JSON, alone on stdout')
    .addOption(new Option('--backend <name>', 'where to solve').choices(BACKENDS).default(DEFAULTS.backend))
    .addOption(
      new Option('--method <name>', "cyclic is the paper's algorithm").choices(METHODS).default(DEFAULTS.method),
    )
    .addOption(
      new Option('--finisher <when>', 'when to factorise, to confirm or finish the answer')
        .choices(FINISHERS)
        .default(DEFAULTS.finisher),
    )
    .option('--tol <number>', 'the residual at which to stop', nonNegative, tolerance)
    .option('--max-iterations <sweeps>', 'the most sweeps to take', count, DEFAULTS.maxIterations)
    .option('--time-limit <seconds>', 'stop after this long, and keep the x reached', nonNegative)
    .option('--threads <count>', 'the most CPU threads to use (default: one a core)', count)
    .option('--verify', 'check the optimality conditions again, in f64 on the CPU')
    .option('--history', 'add the residual and dual objective of each check to the JSON report');
}
