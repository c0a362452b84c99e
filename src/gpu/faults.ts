/** Turns a device's asynchronous errors into one typed failure that ends every wait. */
import { BackendError, messageOf } from '../base/errors.js';

const SCOPES = ['validation', 'internal', 'out-of-memory'] as const;

/** Firefox looks for finished work only every 100 ms, or at a submission (Mozilla bug 1870699). */
const NUDGE_MILLISECONDS = globalThis.navigator?.userAgent?.includes('Firefox') ? 2 : undefined;

interface LossWatch {
  error?: BackendError;
  watchers: Set<FaultWatcher>;
}

/** One listener per device: a promise never lets go of its listeners. */
const watches = new WeakMap<GPUDevice, LossWatch>();

function watchOf(device: GPUDevice): LossWatch {
  const known = watches.get(device);
  if (known) return known;
  const watch: LossWatch = { watchers: new Set() };
  watches.set(device, watch);
  void device.lost.then((info) => {
    watch.error = new BackendError('device-lost', `the WebGPU device was lost (${info.message.trim() || info.reason})`);
    for (const watcher of watch.watchers) watcher.fail(watch.error);
  });
  return watch;
}

export function failedSelfCheck(adapter: string, kernels: string[], error: number): BackendError {
  const fault = `failed a self-check against the CPU (kernels: ${kernels.join(', ')}), off by ${error.toExponential(1)}`;
  return new BackendError('self-check', `${adapter} ${fault}; update its driver, or use the cpu backend`);
}

export class FaultWatcher {
  private failure?: BackendError;
  private readonly waiting = new Set<(error: BackendError) => void>();
  private scopesClosed: Promise<unknown> = Promise.resolve();

  constructor(private readonly device: GPUDevice) {
    const watch = watchOf(device);
    this.failure = watch.error;
    watch.watchers.add(this);
  }

  /** The first failure is the cause; later ones follow from it. */
  fail(error: BackendError): BackendError {
    this.failure ??= error;
    for (const reject of this.waiting) reject(this.failure);
    return this.failure;
  }

  /** Scopes belong to the device, so they open and close without a pause in which another solve could run. */
  capture<T>(work: () => T): T {
    if (this.failure) throw this.failure;
    const { device } = this;
    for (const scope of SCOPES) device.pushErrorScope(scope);
    try {
      return work();
    } catch (error) {
      if (error instanceof BackendError) throw this.fail(error);
      throw this.fail(new BackendError(error instanceof RangeError ? 'out-of-memory' : 'internal', messageOf(error)));
    } finally {
      const closing = [...SCOPES]
        .reverse()
        .map((scope) => ({ scope, popped: device.popErrorScope().catch(() => null) }));
      this.scopesClosed = this.scopesClosed.then(async () => {
        // Running out of memory also makes later calls invalid, so it is looked at first.
        for (const { scope, popped } of closing) {
          const error = await popped;
          if (error) this.fail(new BackendError(scope, `WebGPU ${scope} error: ${error.message.trim()}`));
        }
      });
    }
  }

  /** Resolves only if everything captured so far was free of errors. */
  wait<T>(promise: Promise<T>, code: BackendError['code'] = 'device-lost'): Promise<T> {
    return new Promise((resolve, reject) => {
      this.waiting.add(reject);
      const nudges = NUDGE_MILLISECONDS && setInterval(() => this.device.queue.submit([]), NUDGE_MILLISECONDS);
      void Promise.allSettled([promise, this.scopesClosed]).then(([outcome]) => {
        clearInterval(nudges);
        if (outcome.status === 'rejected')
          this.fail(new BackendError(code, `WebGPU failed: ${messageOf(outcome.reason)}`));
        else if (!this.failure) resolve(outcome.value);
        this.waiting.delete(reject);
      });
      if (this.failure) reject(this.failure);
    });
  }

  /** A promise that Dawn still holds aborts the process if its worker thread is terminated. */
  async settle(pending?: Promise<unknown>): Promise<void> {
    await this.wait(Promise.resolve(pending)).catch(() => {});
  }

  close(): void {
    watchOf(this.device).watchers.delete(this);
  }
}
