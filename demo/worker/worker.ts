/** Runs one task at a time, off the page's thread. A new request aborts the one before. */
import { adapterInfo, type AdapterReport } from 'dykstra-webgpu';
import { benchDevice, toMarkdown } from 'dykstra-webgpu/bench';
import { messageOf } from '../ui/dom.js';
import { compare } from './compare.js';
import { study, trace } from './examples.js';
import { open } from './open.js';
import type { Reply, Request, TaskContext } from './protocol.js';
import { restore, save } from './restore.js';
import { denoiseFrame } from './video.js';

/** The adapter, or why there is none. */
const adapter = (): Promise<AdapterReport | string> => adapterInfo().catch(messageOf);

const bench = async (_: undefined, { signal, post }: TaskContext<string>): Promise<string> =>
  toMarkdown(await benchDevice({ signal, onProgress: post }));

const tasks = { adapter, bench, open, restore, save, denoiseFrame, compare, trace, study };
export type Tasks = typeof tasks;

let controller = new AbortController();
let queue = Promise.resolve();
const reply = (message: Reply): void => postMessage(message);

onmessage = ({ data }: MessageEvent<Request>) => {
  controller.abort();
  if (data === 'cancel') return;
  const { id, task, input } = data;
  const { signal } = (controller = new AbortController());
  const run = tasks[task as keyof Tasks] as (input: unknown, context: TaskContext<unknown>) => Promise<unknown>;
  queue = queue.then(async () => {
    try {
      signal.throwIfAborted();
      reply({ id, output: await run(input, { signal, post: (update) => reply({ id, update }) }) });
    } catch (error) {
      reply({ id, error: messageOf(error) });
    }
  });
};
