import type { Command } from 'commander';
import { adapterInfo, BackendError } from '../node.js';

const ADVICE = `The cpu backend works without it. To get an adapter:
  - install the optional package: npm install webgpu
  - Linux: install your GPU's Vulkan driver and the Vulkan loader (libvulkan1); macOS and Windows need nothing more
  - no GPU: in a checkout of this project, \`npm run with-adapter -- COMMAND\` supplies a software adapter`;

async function info({ json }: { json?: boolean }): Promise<void> {
  try {
    const adapter = await adapterInfo();
    const kind = adapter.software
      ? 'software; auto prefers the CPU to it'
      : 'hardware; auto uses it for large problems';
    const lines = [
      `WebGPU adapter   ${adapter.name}`,
      `kind             ${kind}`,
      `largest buffer   ${Math.floor(adapter.maxBindingBytes / 2 ** 20)} MiB`,
      `subgroups        ${adapter.subgroups ? 'yes' : 'no'}`,
    ];
    console.log(json ? JSON.stringify({ adapter }, null, 2) : lines.join('\n'));
  } catch (error) {
    if (!(error instanceof BackendError)) throw error;
    console.log(
      json ? JSON.stringify({ adapter: null, reason: error.message }, null, 2) : `${error.message}.\n${ADVICE}`,
    );
  }
}

export function addInfoCommand(program: Command): void {
  program
    .command('info')
    .description('show the WebGPU adapter, or how to get one')
    .option('--json', 'print JSON')
    .action(info);
}
