import type { Engine } from '../actors/engine.js';
import type { Log } from '../runtime/log.js';
import type { Backend, Startup } from './roles/backend.js';
import { Connections } from './sockets/connections.js';
import { Gate } from './gate.js';
import { mountHttp } from './http/mount.js';
import { createApp, listen } from './transport/listen.js';
import { createLog } from './log.js';
import { Metrics } from './metrics.js';
import { openFileLimit } from './open-files.js';
import type { Settings } from './options.js';
import { mountPublish } from './sockets/publish-endpoint.js';
import { loadUws } from './transport/uws.js';
import { mountWss } from './sockets/wss-endpoint.js';

export interface RunningServer {
  url: string;
  port: number;
  engine: Engine;
  close(): Promise<void>;
}

export async function startServer(settings: Settings, log: Log = createLog(settings.logLevel)): Promise<RunningServer> {
  const undoSteps: (() => unknown)[] = [];
  let closing: Promise<void> | undefined;
  async function undoAll(): Promise<void> {
    for (const step of undoSteps.reverse()) {
      try {
        await step();
      } catch (error) {
        log.error({ err: error }, 'a part of the server did not stop cleanly');
      }
    }
  }
  const close = (): Promise<void> => (closing ??= undoAll());

  const failure = new AbortController();
  const metrics = new Metrics();
  undoSteps.push(() => metrics.close());
  const startup: Startup = {
    settings,
    log,
    metrics,
    onClose: (step) => void undoSteps.push(step),
    fail: (error) => failure.abort(error),
  };
  try {
    const server = await assemble(startup, failure.signal);
    failure.signal.addEventListener('abort', () => {
      const error = failure.signal.reason as Error;
      log.error({ reason: error.message }, 'stopping');
      void close().then(() => settings.onFailure?.(error));
    });
    return { ...server, close };
  } catch (error) {
    await close();
    throw error;
  }
}

/** Each kind of server loads only its own parts: a relay no store, and a server that stands alone nothing of NATS. */
async function openBackend(startup: Startup): Promise<Backend> {
  const { nats, natsCredentials, cluster, relay } = startup.settings;
  if (nats === undefined) return (await import('./roles/standalone.js')).openStandalone(startup);
  const open = relay ? (await import('./roles/relay.js')).openRelay : (await import('./roles/origin.js')).openOrigin;
  return open(startup, { nats, natsCredentials, cluster });
}

async function assemble(startup: Startup, failure: AbortSignal): Promise<Omit<RunningServer, 'close'>> {
  const { settings, log, metrics, onClose } = startup;
  const { host, tls, rate, limits, defaultFilter, allowOrigins = [], trustProxy = false } = settings;
  const gate = new Gate({ ...settings, secure: tls !== undefined, allowOrigins, trustProxy });
  const { uws, build } = loadUws();
  const app = createApp(uws, tls);
  onClose(() => app.close());

  const fileLimit = openFileLimit();
  const backend = await openBackend(startup);
  const { engine, accounts, edit, reload, trouble } = backend;
  const connections = new Connections(limits, fileLimit, rate);
  onClose(() => connections.closeAll());
  metrics.watch(engine, connections);
  const services = { engine, accounts, gate, connections, limits, log, onRefusal: metrics.countRefusal };
  mountWss(app, services);
  mountPublish(app, services, backend.publishRefusal);
  const { read } = engine;
  const { scheduler } = engine.loop;
  mountHttp(app, { ...services, defaultFilter, read, scheduler, edit, reload, trouble, metrics: () => metrics.text() });

  const listener = await listen(uws, app, host, settings.port);
  onClose(() => listener.close());
  failure.throwIfAborted();
  const port = (gate.port = listener.port);
  const url = `${tls ? 'https' : 'http'}://${/^[^[]*:/.test(host) ? `[${host}]` : host}:${port}`;
  backend.onListening?.();
  const { nodes, edges } = engine.live.graph;
  log.info({ url, nodes: nodes.count, edges: edges.count, ...backend.facts, uws: build }, 'serving');
  return { url, port, engine };
}
