import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { extname, join, normalize } from 'node:path';
import { brotliDecompressSync } from 'node:zlib';
import { chromium } from 'playwright-core';
import { modules, unpack } from './swiftshader.mjs';

const TYPES = { '.html': 'text/html', '.js': 'text/javascript', '.css': 'text/css' };

/** The Chromium from npm, which looks for SwiftShader beside itself and brings the system libraries it needs. */
function packagedChromium() {
  const folder = unpack('swiftshader');
  const executablePath = join(folder, 'chromium');
  if (!existsSync(executablePath)) {
    const staging = `${executablePath}-${process.pid}`;
    writeFileSync(staging, brotliDecompressSync(readFileSync(join(modules, '@sparticuz/chromium/bin/chromium.br'))), {
      mode: 0o755,
    });
    renameSync(staging, executablePath);
  }
  const fonts = existsSync('/etc/fonts/fonts.conf') ? {} : { FONTCONFIG_PATH: unpack('fonts') };
  return {
    executablePath,
    env: { ...process.env, ...fonts, LD_LIBRARY_PATH: `${folder}:${join(unpack('al2023'), 'lib')}` },
  };
}

/** CHROMIUM names another browser. Elsewhere than Linux, the installed Chrome is used. */
export function launchBrowser({ webgpu = true } = {}) {
  const { CHROMIUM } = process.env;
  const browser = CHROMIUM
    ? { executablePath: CHROMIUM }
    : process.platform === 'linux'
      ? packagedChromium()
      : { channel: 'chrome' };
  const camera = ['--use-fake-device-for-media-stream', '--use-fake-ui-for-media-stream'];
  // Video frames and canvases reach a software adapter only if the compositor is on it too.
  const sharing = ['--enable-features=Vulkan', '--use-vulkan=swiftshader', '--use-angle=swiftshader'];
  return chromium.launch({
    ...browser,
    args: [...camera, ...(webgpu ? ['--enable-unsafe-webgpu', ...sharing] : ['--disable-gpu'])],
  });
}

/** Serves a folder on loopback, below a sub-path, as a cross-origin-isolated site. */
export async function serve(folder, headers) {
  const prefix = '/some/sub-path/';
  const server = createServer(({ url }, response) => {
    const file = join(folder, normalize(`/${url.slice(prefix.length) || 'index.html'}`));
    if (!url.startsWith(prefix) || !existsSync(file)) response.writeHead(404).end();
    else
      response
        .writeHead(200, {
          'content-type': TYPES[extname(file)] ?? 'application/octet-stream',
          'cross-origin-opener-policy': 'same-origin',
          'cross-origin-embedder-policy': 'require-corp',
          ...headers,
        })
        .end(readFileSync(file));
  });
  await new Promise((listening) => server.listen(0, '127.0.0.1', listening));
  return { url: `http://127.0.0.1:${server.address().port}${prefix}`, close: () => server.close() };
}
