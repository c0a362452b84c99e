import type { Progress } from '../node.js';

const REDRAW_SECONDS = 0.1;

/** Extends the residual's pace since the middle of the run; undefined while it is not falling. */
export function secondsLeft(history: readonly Progress[], tolerance: number): number | undefined {
  const latest = history[history.length - 1];
  const middle = history[(history.length - 1) >> 1];
  const pace = Math.log(middle.residual / latest.residual) / (latest.seconds - middle.seconds);
  const left = Math.max(0, Math.log(latest.residual / tolerance)) / pace;
  return pace > 0 && Number.isFinite(left) ? left : undefined;
}

function duration(seconds: number): string {
  return seconds < 90 ? `${Math.ceil(seconds)} s` : `${Math.round(seconds / 60)} min`;
}

/** Replaces the status line. Only a terminal has one. */
export function showStatus(text: string): void {
  const { isTTY, columns } = process.stderr;
  if (isTTY) process.stderr.write(`\r\x1b[K${text.slice(0, (columns || 80) - 1)}`);
}

export function progressLine(tolerance: number): (progress: Progress) => void {
  const history: Progress[] = [];
  let drawnAt = 0;
  return (progress) => {
    if (progress.stage)
      return showStatus(
        `sweep ${progress.iterations}, ${progress.stage}, ${duration(progress.seconds)} so far (Ctrl-C keeps x)`,
      );
    history.push(progress);
    if (progress.seconds - drawnAt < REDRAW_SECONDS) return;
    drawnAt = progress.seconds;
    const left = secondsLeft(history, tolerance);
    const estimate = left === undefined ? 'estimating time left' : `about ${duration(left)} left`;
    showStatus(
      `sweep ${progress.iterations}, residual ${progress.residual.toExponential(1)}, ${estimate} (Ctrl-C keeps x)`,
    );
  };
}

/** For work whose length is known. */
export function showShare(deed: 'done' | 'read' = 'done'): (done: number) => void {
  const startedAt = performance.now();
  return (done) => {
    const left = ((performance.now() - startedAt) / 1000) * (1 / done - 1);
    showStatus(
      `${Math.floor(100 * done)}% ${deed}, about ${duration(left)} left${deed === 'done' ? ' (Ctrl-C keeps what is done)' : ''}`,
    );
  };
}
