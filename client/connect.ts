import { orUndefined } from '../runtime/or-undefined.js';
import type { Client, ConnectOptions } from './client-types.js';
import { ReconnectingClient } from './client.js';

function socketUrlOf(given: string | URL): string {
  const url = orUndefined(() => new URL(given, globalThis.location?.href).href);
  if (url && /^(http|ws)s?:/.test(url)) return url.replace(/^http/, 'ws').replace(/#.*/, '');
  throw new TypeError(`connect needs a URL such as ws://localhost:8080/wss, not ${JSON.stringify(given)}`);
}

/** Resolves with the first view in place. Rejects if the first connection, sign-in or filter fails. */
export async function connect(url: string | URL, options: ConnectOptions = {}): Promise<Client> {
  const WebSocket = options.WebSocket ?? globalThis.WebSocket;
  if (!WebSocket) {
    throw new TypeError(
      "there is no global WebSocket: import WebSocket from 'ws', and call connect(url, { WebSocket })",
    );
  }
  if (options.filter !== undefined && options.preset !== undefined) {
    throw new TypeError('connect takes a filter or a preset, not both');
  }
  if (options.timeout !== undefined && !(options.timeout > 0 && options.timeout < 2 ** 31)) {
    throw new RangeError(`timeout must be a positive number of milliseconds below 2^31, not ${options.timeout}`);
  }
  return ReconnectingClient.open(socketUrlOf(url), WebSocket, options);
}
