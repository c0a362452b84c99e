// Runs a command with a WebGPU adapter: the machine's own if it has one, else SwiftShader.
// DYKSTRA_ADAPTER=swiftshader or llvmpipe picks one of the software adapters instead.
import { spawn, spawnSync } from 'node:child_process';
import { delimiter, join } from 'node:path';
import { modules, swiftShaderEnvironment } from './swiftshader.mjs';

const PROBE = `const gpu = (await import('webgpu')).create(process.env.DYKSTRA_DAWN_FLAGS?.split(' ') ?? []);
process.exit((await gpu.requestAdapter()) ? 0 : 1);`;

function adapterEnvironment(choice) {
  if (choice === 'llvmpipe') {
    return { EGL_PLATFORM: 'surfaceless', LIBGL_ALWAYS_SOFTWARE: '1', DYKSTRA_DAWN_FLAGS: 'backend=opengles' };
  }
  if (choice && choice !== 'swiftshader') throw new Error('DYKSTRA_ADAPTER must be swiftshader or llvmpipe');
  const hasOwn =
    !choice && spawnSync(process.execPath, ['--input-type=module', '-e', PROBE], { cwd: modules }).status === 0;
  return hasOwn ? {} : swiftShaderEnvironment();
}

const [command, ...args] = process.argv.slice(2);
if (!command) {
  console.error('usage: npm run with-adapter -- COMMAND [ARGUMENT...]');
  process.exit(2);
}
const PATH = join(modules, '.bin') + delimiter + process.env.PATH;
const env = { ...process.env, PATH, ...adapterEnvironment(process.env.DYKSTRA_ADAPTER) };
const child = spawn(command, args, { stdio: 'inherit', env, shell: process.platform === 'win32' });
// The terminal sends Ctrl-C to the command too, which decides what to do with it.
process.on('SIGINT', () => {});
child.on('error', (error) => {
  console.error(error.message);
  process.exit(127);
});
child.on('exit', (code) => process.exit(code ?? 1));
