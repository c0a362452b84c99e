// SwiftShader, a software Vulkan driver, unpacked from the Chromium that npm installs for the browser tests.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { brotliDecompressSync } from 'node:zlib';

export const modules = fileURLToPath(new URL('../../node_modules', import.meta.url));

/** Unpacks one of the Chromium package's archives once, and returns its folder. */
export function unpack(archive) {
  const folder = join(modules, '.cache', archive);
  if (existsSync(folder)) return folder;
  mkdirSync(dirname(folder), { recursive: true });
  const staging = mkdtempSync(`${folder}-`);
  const input = brotliDecompressSync(readFileSync(join(modules, `@sparticuz/chromium/bin/${archive}.tar.br`)));
  if (spawnSync('tar', ['-xf', '-', '-C', staging], { input }).status !== 0)
    throw new Error(`cannot unpack ${archive}`);
  if (existsSync(folder)) rmSync(staging, { recursive: true });
  else renameSync(staging, folder);
  return folder;
}

export function swiftShaderEnvironment() {
  if (process.platform !== 'linux' || process.arch !== 'x64')
    throw new Error('SwiftShader from npm needs Linux on x64');
  const folder = unpack('swiftshader');
  return { LD_LIBRARY_PATH: folder, VK_ICD_FILENAMES: join(folder, 'vk_swiftshader_icd.json') };
}
