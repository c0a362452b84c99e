export interface TaskContext<Update = never> {
  signal: AbortSignal;
  /** Sends news to the page while the task runs. */
  post(update: Update): void;
}

export type Request = { id: number; task: string; input: unknown } | 'cancel';

export type Reply = { id: number } & ({ update: unknown } | { output: unknown } | { error: string });
