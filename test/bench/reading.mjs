// How fast a large table is read, and in how much memory.
import { appendFileSync, mkdtempSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { readArrayFile } from '../../dist/node.js';
import { seeded } from '../support/random.mjs';
import { inOwnProcess, timed } from './measure.mjs';

export async function readOne(file) {
  const { value, ms } = await timed(() => readArrayFile(file));
  const { size } = statSync(file);
  return { 'file MB': size / 1e6, 'MB/s': size / 1000 / ms, 'array MB': value.data.byteLength / 1e6 };
}

export function reading() {
  const [folder, random] = [mkdtempSync(join(tmpdir(), 'dykstra-bench-')), seeded(1)];
  const tables = [
    ['10 million rows of 2', 1e7, () => `${random.uniform().toFixed(4)},${random.uniform().toFixed(2)}`],
    ['1,000 columns at 17 digits', 29_000, () => random.vector(1000).join()],
    ['a million labelled rows', 1e6, (k) => `"row ${k}",${[...random.vector(5)].map((value) => value.toFixed(5))}`],
  ];
  const rows = tables.map(([table, count, row], index) => {
    const [file, block] = [
      join(folder, `${index}.csv`),
      `${Array.from({ length: 1000 }, (_, k) => row(k)).join('\n')}\n`,
    ];
    for (let done = 0; done < count; done += 1000) appendFileSync(file, block);
    return { table, ...inOwnProcess(import.meta.url, 'readOne', file) };
  });
  rmSync(folder, { recursive: true });
  return rows;
}
