import type { Command } from 'commander';
import { storageOf } from '../io/problem-file.js';
import { loadProblem, ProblemError } from '../node.js';
import { readArray } from '../problem/arrays.js';
import { DEFAULTS } from '../solver/options.js';
import { withSolverFlags, type SolverFlags } from './flags.js';
import { formatReport, note } from './print.js';
import { checkOutput, exitCodeOf, interruptSignal, jsonOf, raiseExitCode, solveWith, writeResult } from './run.js';

async function solve(file: string, flags: SolverFlags): Promise<void> {
  try {
    const problem = await loadProblem(file, { onNote: note });
    const shape = flags.out ? (problem.shape ?? readArray(problem.point, 'point').shape) : [];
    const storage = storageOf(problem);
    if (flags.out) await checkOutput(flags.out, shape.length > 0 ? shape : undefined);
    const result = await solveWith(problem, flags, interruptSignal());
    if (flags.out) await writeResult(flags.out, { ...result, ...storage });
    console.log(
      flags.json
        ? JSON.stringify(jsonOf(result), null, 2)
        : formatReport(result.report, result.verification, flags.out),
    );
    raiseExitCode(exitCodeOf(result));
  } catch (error) {
    const inFile = error instanceof ProblemError && error.field !== file && error.field !== flags.out;
    throw inFile ? new ProblemError(file, error.message) : error;
  }
}

export function addSolveCommand(program: Command): void {
  const command = program
    .command('solve')
    .description('solve a problem file')
    .argument('<problem.json>')
    .option('-o, --out <file>', 'write x here: .npy, .png, .tif, .jpg, .nii, .csv, .txt or .json');
  withSolverFlags(command, DEFAULTS.tolerance).action(solve);
}
