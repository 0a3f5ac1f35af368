import type { Socket } from 'node:net';
import { waitAtMost } from '../../runtime/wait-at-most.js';
import type { NodeResponse } from './node-response.js';

/** How long a stop waits for clients to take their close frames. */
const CLOSE_WITHIN_MS = 1000;

interface TcpConnection {
  socket: Socket;
  responses: Set<NodeResponse>;
}

/** A TLS socket is another object than the TCP socket under it, but has the same addresses. */
function addressesOf({ localAddress, remoteAddress, remotePort }: Socket): string {
  return `${localAddress} ${remoteAddress} ${remotePort}`;
}

/** The Node transport's open connections. Past the limit on HTTP connections, the one idle longest is closed. */
export class NodeConnections {
  private readonly http = new Map<string, TcpConnection>();
  /** Oldest first. */
  private readonly idle = new Set<TcpConnection>();
  private readonly webSockets = new Set<Socket>();

  add(socket: Socket, limit: number): void {
    const key = addressesOf(socket);
    const connection: TcpConnection = { socket, responses: new Set() };
    this.http.set(key, connection);
    this.idle.add(connection);
    socket.once('close', () => {
      this.forget(key, connection);
      for (const response of connection.responses) response.end(false);
    });
    if (this.http.size <= limit) return;
    const [oldest] = this.idle;
    this.forget(addressesOf(oldest.socket), oldest);
    oldest.socket.destroy();
  }

  isBusy(socket: Socket): boolean {
    return (this.http.get(addressesOf(socket))?.responses.size ?? 0) > 0;
  }

  /** The response ends if the connection does. */
  hold(socket: Socket, response: NodeResponse): void {
    const connection = this.http.get(addressesOf(socket));
    if (!connection) return queueMicrotask(() => response.end(false));
    connection.responses.add(response);
    this.idle.delete(connection);
  }

  release(socket: Socket, response: NodeResponse): void {
    const connection = this.http.get(addressesOf(socket));
    if (connection?.responses.delete(response) && connection.responses.size === 0) this.idle.add(connection);
  }

  upgrade(socket: Socket): void {
    const key = addressesOf(socket);
    const connection = this.http.get(key);
    if (connection) this.forget(key, connection);
    this.webSockets.add(socket.once('close', () => this.webSockets.delete(socket)));
  }

  async closeAll(): Promise<void> {
    for (const { socket } of this.http.values()) socket.destroy();
    const closed = [...this.webSockets].map((socket) => new Promise((resolve) => socket.once('close', resolve)));
    await waitAtMost(CLOSE_WITHIN_MS, Promise.all(closed));
    for (const socket of this.webSockets) socket.destroy();
  }

  private forget(key: string, connection: TcpConnection): void {
    if (this.http.get(key) === connection) this.http.delete(key);
    this.idle.delete(connection);
  }
}
