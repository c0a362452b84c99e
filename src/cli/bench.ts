import type { Command } from 'commander';
import { version } from '../../package.json';
import { count } from './flags.js';
import { showStatus } from './progress.js';

async function bench({ json, side }: { json?: boolean; side?: number }): Promise<void> {
  const { benchDevice, toMarkdown } = await import('../bench/index.js');
  const report = await benchDevice({ side, onProgress: (name) => showStatus(`measuring ${name}`) }).finally(() =>
    showStatus(''),
  );
  const runtime = `dykstra ${version}, Node ${process.versions.node}, ${process.platform} ${process.arch}`;
  console.log(json ? JSON.stringify({ runtime, ...report }, null, 2) : `- ${runtime}\n${toMarkdown(report)}`);
}

export function addBenchCommand(program: Command): void {
  program
    .command('bench')
    .description("measure this machine's GPU against its limits and the CPU, in about a minute, as Markdown")
    .option('--side <pixels>', 'the side of the pictures (default: 1024, or 64 on a software adapter)', count)
    .option('--json', 'print JSON')
    .action(bench);
}
