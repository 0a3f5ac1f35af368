import { destination, pino, type DestinationStream } from 'pino';
import type { Log } from '../runtime/log.js';
import { readableLine } from './log-lines.js';
import type { Settings } from './options.js';

/** If no one reads stderr, lines are dropped beyond this, and frames still flow. */
const MAX_UNWRITTEN_BYTES = 4 * 2 ** 20;

/** JSON lines for a program, and readable ones for a terminal. */
function stderrStream(): DestinationStream {
  const stream = destination({ fd: 2, sync: false, maxLength: MAX_UNWRITTEN_BYTES });
  if (!process.stderr.isTTY) return stream;
  const hasColours = process.stderr.hasColors();
  // Each line first erases any status line.
  return { write: (json) => void stream.write(`\r\x1b[K${readableLine(json, hasColours)}`) };
}

export function createLog(level: Settings['logLevel']): Log {
  const options = { level, base: undefined, formatters: { level: (name: string) => ({ level: name }) } };
  return pino(options, level === 'silent' ? undefined : stderrStream());
}
