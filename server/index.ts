import type { EditSummary, GraphPatch } from '../graph/edit/edit.js';
import type { FilterInput } from '../graph/filter/filter.js';
import { SievecastError } from '../protocol/errors.js';
import { EmbeddedCalls } from './embedded.js';
import { settingsOf, type ServerOptions } from './options.js';
import { startServer, type RunningServer } from './start.js';

export type { ServerOptions };

/** A view in node-link form, as `sievecast export` prints it. */
export interface QueryResult {
  directed: boolean;
  nodes: ({ id: number; metadata_id: string; x: number; y: number; z: number } & Record<string, unknown>)[];
  links: ({ source: number; target: number } & Record<string, unknown>)[];
}

/** A refusal is an `Error` with the `code`, and any `field`, that a route would give. */
export interface Server {
  /** Such as `http://127.0.0.1:8080`. Clients connect to `/wss` under it. */
  readonly url: string;
  readonly port: number;
  /** As `PATCH /api/graph`: all or nothing, and in the order of the calls. */
  patch(patch: GraphPatch): Promise<EditSummary>;
  /** As `/publish`, with x, y and z for each id. The layout leaves those nodes alone from then on. */
  publish(ids: Uint32Array, positions: Float32Array): void;
  /** As `POST /api/graph/query`. */
  query(filter: FilterInput): Promise<QueryResult>;
  /** Reads the `access` file again. If it is bad, this rejects and the old rules stay in force. */
  reloadAccess(): Promise<void>;
  /** Closes sockets with 1001, finishes pending saves, and frees the port and the store. */
  close(): Promise<void>;
}

/** Starts a server inside this program, and resolves once it listens. */
export async function createServer(options: ServerOptions = {}): Promise<Server> {
  const settings = settingsOf(options);
  const running = await startServer(settings);
  return serverOf({ running, calls: new EmbeddedCalls(running.backend, settings.limits, running.stopping) });
}

/** Drops its parts once it has closed, so that a program that keeps the object does not keep the graph. */
function serverOf(parts: { running: RunningServer; calls: EmbeddedCalls } | undefined): Server {
  function open(): NonNullable<typeof parts> {
    if (!parts) throw new SievecastError('unavailable', 'the server is closed');
    return parts;
  }
  return {
    url: open().running.url,
    port: open().running.port,
    patch: async (patch) => open().calls.patch(patch),
    publish: (ids, positions) => open().calls.publish(ids, positions),
    query: async (filter) => (await open().calls.query(filter)) as QueryResult,
    reloadAccess: async () => open().running.backend.accounts.reloadRules(),
    async close() {
      await parts?.running.close();
      parts = undefined;
    },
  };
}
