import type { Accounts } from '../../accounts/accounts.js';
import { Engine, type EngineOptions } from '../../actors/engine.js';
import type { SievecastError } from '../../protocol/errors.js';
import type { Log } from '../../runtime/log.js';
import { waitAtMost } from '../../runtime/wait-at-most.js';
import type { HttpServices } from '../http/services.js';
import type { Metrics } from '../metrics.js';
import type { Settings } from '../options.js';

/** What each part of a server is given while the server starts. */
export interface Startup {
  settings: Settings;
  log: Log;
  metrics: Metrics;
  /** Says how to close what was just opened. Parts close in the opposite order. */
  onClose(step: () => unknown): void;
  /** Stops the server, because it must not go on. */
  fail(error: Error): void;
}

/** What the routes and sockets serve: a graph of the server's own, or a relay's copy of one. */
export interface Backend extends Pick<HttpServices, 'edit' | 'reload' | 'trouble'> {
  engine: Engine;
  accounts: Accounts;
  publishRefusal?: SievecastError;
  /** For the log's first line. */
  facts: object;
  onListening?(): void;
}

/** An unreachable store must not keep the server from stopping. */
const FINISH_WITHIN_MS = 3000;

export function startEngine(
  { settings: { rate, dimensions, defaultFilter, limits }, log, metrics, onClose, fail }: Startup,
  parts: Pick<EngineOptions, 'graph' | 'home' | 'layout' | 'accounts' | 'drags' | 'computeMeasure'>,
): Engine {
  const engine = new Engine({
    ...parts,
    rate,
    dimensions,
    defaultFilter,
    limits,
    log,
    onRefusal: metrics.countRefusal,
    fail,
  });
  onClose(() => engine.stop());
  onClose(() => waitAtMost(FINISH_WITHIN_MS, engine.finish()));
  return engine;
}
