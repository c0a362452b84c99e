/** Bad input. `field` is the path to it, such as `constraints[1].set.radius`. */
export class ProblemError extends Error {
  override readonly name = 'ProblemError';

  constructor(
    readonly field: string,
    readonly reason: string,
  ) {
    super(`${field}: ${reason}`);
  }
}

export type BackendErrorCode =
  'unavailable' | 'device-lost' | 'out-of-memory' | 'validation' | 'limit' | 'self-check' | 'internal';

/** The backend could not be opened, or failed during a solve. */
export class BackendError extends Error {
  override readonly name = 'BackendError';

  constructor(
    readonly code: BackendErrorCode,
    message: string,
  ) {
    super(message);
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
