#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import { version } from '../../package.json';
import { addBenchCommand } from './bench.js';
import { addImagingCommands } from './imaging.js';
import { addInfoCommand } from './info.js';
import { BAD_INPUT, fail } from './run.js';
import { addSolveCommand } from './solve.js';

const program = new Command('dykstra')
  .description('Find the x closest to a point such that every Aᵢx lies in its convex set Cᵢ.')
  .version(version)
  .exitOverride();
addSolveCommand(program);
addImagingCommands(program);
addInfoCommand(program);
addBenchCommand(program);

// A closed pipe, as after `| head`, is not an error worth a stack trace.
process.stdout.on('error', () => {});

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : BAD_INPUT;
  else fail(error);
}
