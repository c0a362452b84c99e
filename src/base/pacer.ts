const SLICE_MS = 25;

export function nextTask(): Promise<void> {
  return new Promise((resolve) => {
    if (typeof setImmediate === 'function') {
      setImmediate(resolve);
      return;
    }
    // Browsers delay nested timers by 4 ms, and far longer in a background tab.
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = () => {
      port1.close();
      resolve();
    };
    port2.postMessage(null);
  });
}

/** Lets the event loop run now and then, so that signals and messages arrive during a long computation. */
export function createPacer(): () => Promise<void> | undefined {
  let yieldedAt = performance.now();
  return () => {
    if (performance.now() - yieldedAt < SLICE_MS) return undefined;
    return nextTask().then(() => {
      yieldedAt = performance.now();
    });
  };
}
