/** What the cases that use the client library, or ask by HTTP, have in common. */
import WebSocket from 'ws';
import { connect, type Client, type ConnectOptions } from '../../client/index.js';
import type { ServerProcess } from './server-process.js';

/** It sits out any freeze of the server, since a reconnect would add to the load. */
export function openClient({ url }: ServerProcess, options: ConnectOptions): Promise<Client> {
  return connect(`${url}/wss`, { WebSocket, timeout: 3_600_000, reconnect: false, ...options });
}

/** A GET, or with a body a POST, by a guest. Throws unless it is answered with 200. */
export async function ask({ url }: ServerProcess, path: string, body?: object): Promise<Response> {
  const response = await fetch(
    url.replace('ws', 'http') + path,
    body && { method: 'POST', body: JSON.stringify(body) },
  );
  if (!response.ok) throw new Error(`${path} answered ${response.status}: ${await response.text()}`);
  return response;
}
