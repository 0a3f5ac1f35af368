import type { ReadProgress } from '../formats/options.js';
import { printable } from '../server/log-lines.js';

const CLEAR_LINE = '\r\x1b[K';
const REDRAW_MS = 100;

/**
 * Shows on a terminal what a command is busy with, and for how long, on one line that is wiped at the end.
 * `job` may change the text. A pipe gets nothing.
 */
export async function withStatus<Result>(
  text: string,
  job: (show: (text: string) => void) => Promise<Result>,
  terminal: NodeJS.WriteStream = process.stderr,
): Promise<Result> {
  if (!terminal.isTTY) return job(() => {});
  const startedAt = performance.now();
  let drawnAt = -Infinity;
  function draw(): void {
    drawnAt = performance.now();
    const line = `${printable(text)} (${Math.floor((drawnAt - startedAt) / 1000)} s)`;
    terminal.write(CLEAR_LINE + line.slice(0, (terminal.columns || 80) - 1));
  }
  // Draw once now, because the job may block the thread before the timer fires.
  draw();
  const timer = setInterval(draw, 1000);
  try {
    return await job((next) => {
      // A new step is shown at once. Progress within a step is throttled.
      const isNextStep = next.split(' ', 1)[0] !== text.split(' ', 1)[0];
      text = next;
      if (isNextStep || performance.now() - drawnAt >= REDRAW_MS) draw();
    });
  } finally {
    clearInterval(timer);
    terminal.write(CLEAR_LINE);
  }
}

export function progressText({ path, bytes, totalBytes, done }: ReadProgress): string {
  if (done || path === '') return 'building the graph';
  const amount = totalBytes > 0 ? `${Math.floor((bytes / totalBytes) * 100)}%` : `${Math.floor(bytes / 2 ** 20)} MB`;
  return `reading ${amount} of ${path}`;
}
