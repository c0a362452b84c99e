import { InvalidArgumentError, Option, type Command } from 'commander';
import type { ProjectOptions } from '../node.js';
import { BACKENDS, DEFAULTS, FINISHERS, METHODS } from '../solver/options.js';

export interface SolverFlags extends Pick<
  ProjectOptions,
  'backend' | 'method' | 'maxIterations' | 'timeLimit' | 'history' | 'finisher' | 'threads' | 'leastViolation'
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

export const finite = numberWhere('a number', () => true);
export const nonNegative = numberWhere('a number, 0 or more', (value) => value >= 0);
export const positive = numberWhere('a number above 0', (value) => value > 0);
export const count = numberWhere('a whole number, 0 or more', (value) => Number.isInteger(value) && value >= 0);

/** No flag has a default of its own, so that a command and a call that are told the same do the same. */
export function withSolverFlags(command: Command): Command {
  const choice = (flags: string, about: string, choices: readonly string[], usual: string): Option =>
    new Option(flags, `${about} (default: ${usual})`).choices(choices);
  return command
    .option('--json', 'print the report as JSON, alone on stdout')
    .addOption(choice('--backend <name>', 'where to solve', BACKENDS, DEFAULTS.backend))
    .addOption(choice('--method <name>', "cyclic is the paper's algorithm", METHODS, DEFAULTS.method))
    .addOption(
      choice('--finisher <when>', 'when to factorise, to confirm or finish the answer', FINISHERS, DEFAULTS.finisher),
    )
    .option('--tol <number>', `the residual at which to stop (default for solve: ${DEFAULTS.tolerance})`, nonNegative)
    .option('--max-iterations <sweeps>', `the most sweeps to take (default: ${DEFAULTS.maxIterations})`, count)
    .option('--time-limit <seconds>', 'stop after this long, and keep the x reached', nonNegative)
    .option('--threads <count>', 'the most CPU threads to use (default: one a core)', count)
    .option('--verify', 'check the optimality conditions again, in f64 on the CPU')
    .option('--history', 'add the residual and dual objective of each check to the JSON report');
}

/** The flags that the user typed. Commander adds `true` for each `--no-` flag that was not. */
export const typedFlags = <Flags>(command: Command): Flags =>
  Object.fromEntries(
    Object.entries(command.opts()).filter(([name]) => command.getOptionValueSource(name) === 'cli'),
  ) as Flags;
