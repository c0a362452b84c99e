import { spawnSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { afterAll, expect, test } from 'vitest';

const folder = mkdtempSync(join(tmpdir(), 'dykstra-examples-'));
afterAll(() => rmSync(folder, { recursive: true }));

const PRINTS = {
  // Higham's example of 2002, with his answer.
  'correlation.mjs': /^solved\n1.0000 0.7607 0.1573\n0.7607 1.0000 0.7607\n/,
  'custom-operator.mjs': /^cpu solved: (.*)\nwebgpu solved: \1\n$/,
  'dose-plan.mjs': /^The constraints conflict.* Solved.*\nGy .*\ntarget( +5\d\.\d){3}( +6\d\.\d){2} .*\ncore.*\nbody/,
  'gpu-frames.mjs': /^(frame \d: solved in \d+ sweeps, moved \d.\d\n){3}$/,
  'monotone-fit.mjs': /^solved\n0.10 .* 5.75 6.03 6.03 6.03\n$/,
  'mri.mjs': /^solved.*\nzero-filled [12]\d dB, restored ([3-9]\d|\d{3}) dB/,
  'unmixing.mjs': /^2000 of 2000 solved\npixel 500: 0.2[456] 0.7[456] 0.0[01]\n/,
};

test.each(readdirSync('demo/examples').filter((name) => name.endsWith('.mjs')))(
  '%s does its job, and the docs list it',
  (name) => {
    const { status, stdout } = spawnSync(process.execPath, [resolve('demo/examples', name)], {
      cwd: folder,
      encoding: 'utf8',
      timeout: 60_000,
    });
    expect(stdout).toMatch(PRINTS[name]);
    expect([status, readFileSync('docs/examples.md', 'utf8').includes(name)]).toEqual([0, true]);
  },
);
