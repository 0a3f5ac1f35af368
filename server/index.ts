import { settingsOf, type ServerOptions } from './options.js';
import { startServer } from './start.js';

export type { ServerOptions };

export interface Server {
  /** Such as `http://127.0.0.1:8080`. Clients connect to `/wss` under it. */
  readonly url: string;
  readonly port: number;
  /** Reads the `access` file again. If it is bad, this rejects and the old rules stay in force. */
  reloadAccess(): Promise<void>;
  /** Closes sockets with 1001, finishes pending saves, and frees the port and the store. */
  close(): Promise<void>;
}

/** Starts a server inside this program, and resolves once it listens. */
export async function createServer(options: ServerOptions = {}): Promise<Server> {
  const { url, port, backend, close } = await startServer(settingsOf(options));
  return { url, port, reloadAccess: () => backend.accounts.reloadRules(), close };
}
