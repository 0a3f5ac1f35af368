import type { EditSummary, GraphPatch } from '../graph/edit/edit.js';
import type { FilterInput } from '../graph/filter/filter.js';
import { EmbeddedCalls } from './embedded.js';
import { settingsOf, type ServerOptions } from './options.js';
import { startServer } from './start.js';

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
  const { url, port, backend, stopping, close } = await startServer(settings);
  const calls = new EmbeddedCalls(backend, settings.limits, stopping);
  return {
    url,
    port,
    patch: (patch) => calls.patch(patch),
    publish: (ids, positions) => calls.publish(ids, positions),
    query: (filter) => calls.query(filter) as Promise<QueryResult>,
    reloadAccess: () => backend.accounts.reloadRules(),
    close,
  };
}
