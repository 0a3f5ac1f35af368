import type { Engine } from '../actors/engine.js';
import { CLOSE_CODE, ERROR_STATUS } from '../protocol/errors.js';
import type { Log } from '../runtime/log.js';
import { Gate, socketAddress } from './gate.js';
import { requestHandler } from './http/exchange.js';
import { routeTable } from './http/route-table.js';
import { createLog } from './log.js';
import { Metrics } from './metrics.js';
import { openFileLimit } from './open-files.js';
import type { Settings } from './options.js';
import type { Backend, Startup } from './roles/backend.js';
import { Connections } from './sockets/connections.js';
import { publishEndpoint } from './sockets/publish-endpoint.js';
import { wssEndpoint } from './sockets/wss-endpoint.js';
import { listen, openTransport } from './transport/open-transport.js';
import { HOW_TO_GET_UWS } from './transport/uws.js';

export interface RunningServer {
  url: string;
  port: number;
  engine: Engine;
  backend: Backend;
  /** Aborted when the server begins to close. */
  stopping: AbortSignal;
  close(): Promise<void>;
}

export async function startServer(settings: Settings, log: Log = createLog(settings.logLevel)): Promise<RunningServer> {
  const undoSteps: (() => unknown)[] = [];
  let closing: Promise<void> | undefined;
  const stop = new AbortController();
  async function undoAll(): Promise<void> {
    stop.abort();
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
    return { ...server, stopping: stop.signal, close };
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

async function assemble(startup: Startup, failure: AbortSignal): Promise<Omit<RunningServer, 'stopping' | 'close'>> {
  const { settings, log, metrics, onClose } = startup;
  const { host, tls, rate, limits, defaultFilter, allowOrigins = [], trustProxy = false } = settings;
  const gate = new Gate({ ...settings, secure: tls !== undefined, allowOrigins, trustProxy });
  const transport = await openTransport(settings.transport, tls);
  onClose(() => transport.close());

  const fileLimit = openFileLimit();
  const backend = await openBackend(startup);
  const { engine, accounts, edit, reload } = backend;
  const connections = new Connections(limits, fileLimit, rate);
  onClose(() => connections.closeAll(settings.visionflow ? CLOSE_CODE.serviceRestart : CLOSE_CODE.goingAway));
  metrics.watch(engine, connections);
  const services = { engine, accounts, gate, connections, limits, log, onRefusal: metrics.countRefusal };
  const http = {
    ...services,
    defaultFilter,
    edit,
    reload,
    trouble: () => backend.trouble(),
    metrics: () => metrics.text(),
  };

  const port = await listen(transport, host, settings.port, {
    onRequest: requestHandler(http, routeTable(http, settings.visionflow)),
    endpoints: [wssEndpoint(services, settings.visionflow), publishEndpoint(services, backend.publishRefusal)],
    httpConnectionLimit: () => connections.httpConnectionLimit(),
    onUnreadable({ code, message }, remoteAddress) {
      metrics.countRefusal(code);
      const fields = { status: ERROR_STATUS[code], address: socketAddress({ remoteAddress }), reason: message };
      log[code === 'headers_too_large' ? 'warn' : 'debug'](fields, 'a request could not be read');
    },
  });
  onClose(() => transport.stopListening());
  failure.throwIfAborted();
  gate.port = port;
  const url = `${tls ? 'https' : 'http'}://${/^[^[]*:/.test(host) ? `[${host}]` : host}:${port}`;
  backend.onListening?.();
  const { nodes, edges } = engine.live.graph;
  log.info({ url, nodes: nodes.count, edges: edges.count, ...backend.facts, ...transport.facts }, 'serving');
  if (settings.transport === 'auto' && transport.facts.transport === 'node') {
    log.info({}, `using Node's own HTTP server, which is slower, because ${HOW_TO_GET_UWS}`);
  }
  return { url, port, engine, backend };
}
