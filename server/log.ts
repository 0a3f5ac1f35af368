import { destination, pino } from 'pino';
import type { Log } from '../runtime/log.js';
import type { Settings } from './options.js';

/** If no one reads stderr, lines are dropped beyond this, and frames still flow. */
const MOST_UNWRITTEN_BYTES = 4 * 2 ** 20;

export function createLog(level: Settings['logLevel']): Log {
  const stderr = level === 'silent' ? undefined : destination({ fd: 2, sync: false, maxLength: MOST_UNWRITTEN_BYTES });
  return pino({ level, base: undefined, formatters: { level: (name) => ({ level: name }) } }, stderr);
}
