import type { Command } from 'commander';
import { storageOf } from '../io/problem-file.js';
import { loadProblem, ProblemError } from '../node.js';
import { toArray } from '../problem/arrays.js';
import { withSolverFlags, type SolverFlags } from './flags.js';
import { formatReport, note, warn } from './print.js';
import { checkWhole, deliver, Inputs } from './replacing.js';
import { checkOutput, interruptSignal, jsonOf, solveWith } from './run.js';

async function solve(file: string, flags: SolverFlags): Promise<void> {
  try {
    const read = [file];
    const problem = await loadProblem(file, { onNote: note, onFile: (path) => read.push(path) });
    const shape = flags.out ? (problem.shape ?? toArray(problem.point, 'point').shape) : [];
    const storage = storageOf(problem);
    if (flags.out) await checkOutput(flags.out, shape.length > 0 ? shape : undefined);
    // A path with a #name is tried first as it stands, and is then the one to keep.
    const inputs = await Inputs.of(read.toReversed());
    if (flags.out) await checkWhole(flags.out, inputs);
    const result = await solveWith(problem, flags, interruptSignal());
    const replaces = flags.out !== undefined && (await inputs.at(flags.out)) !== undefined;
    const refusal = await deliver({ ...result, ...storage }, flags.out, replaces);
    if (refusal) warn(refusal);
    console.log(
      flags.json
        ? JSON.stringify(jsonOf(result), null, 2)
        : formatReport(result.report, result.verification, refusal ? undefined : flags.out),
    );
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
    .option('-o, --out <file>', 'write x here: .npy, .png, .tif, .jpg, .nii, .csv, .txt or .json')
    .option('--least-violation', 'where the constraints conflict, give the x that breaks them least');
  withSolverFlags(command).action(solve);
}
