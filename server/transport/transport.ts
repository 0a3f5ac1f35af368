/** What the server needs of an HTTP and WebSocket library. Routes, sockets and limits are written once, above it. */
import type { SievecastError } from '../../protocol/errors.js';

/** A connection that is idle for this long, or whose upload or download stalls, is dropped. uWebSockets.js fixes it. */
export const HTTP_TIMEOUT_MS = 10_000;
/** Well above the server's own limit on a request's head, so that the server, not the transport, words the refusal. */
export const MAX_READ_HEAD_BYTES = 64 * 1024;

export interface TlsFiles {
  certFile: string;
  keyFile: string;
}

export interface RequestHead {
  method: string;
  path: string;
  /** Without its question mark. */
  query: string;
  /** Names are in lower case. The values of a repeated header are joined by commas. */
  headers: Map<string, string>;
  remoteAddress: string;
}

export function addHeader({ headers }: RequestHead, name: string, value: string): void {
  const earlier = headers.get(name);
  headers.set(name, earlier === undefined ? value : `${earlier}, ${value}`);
}

export interface ResponseHead {
  status: number;
  headers: Record<string, string>;
  /** The body's length, which a reply to HEAD states too. Infinity if it is unknown. */
  length?: number;
  /** Only for a reply that is sent all at once. */
  closesConnection: boolean;
}

/** The response to one request. Call nothing on it once it has ended. */
export interface TransportResponse {
  /** Call before the handler returns. `isWhole` is false if the client has gone. */
  onEnd(listener: (isWhole: boolean) => void): void;
  /** Call before the handler returns. A chunk is valid only during the call. */
  onData(listener: (chunk: Uint8Array, isLast: boolean) => void): void;
  pause(): void;
  resume(): void;
  /** Sends the head and the first chunks. With no chunks the reply has no body, unless its length is unknown. */
  start(head: ResponseHead, chunks: readonly Buffer[], onDrain: () => void): void;
  /** Ends a body of unknown length. */
  endStream(): void;
  /** Sends more of the body, uncopied. After any chunks, wait for `onDrain` or the end. */
  write(chunks: readonly Buffer[]): void;
  /** Drops the connection. */
  abort(): void;
}

export interface UpgradeResponse extends TransportResponse {
  /** Ends the response, and opens a WebSocket in its place before it returns. */
  upgrade(subprotocol: string | undefined, open: (socket: TransportSocket) => SocketEvents): void;
}

/**
 * One WebSocket. Call nothing on it once it has closed. The caller may reuse the bytes that it sent.
 * A send returns false under backpressure: the message then waits whole in memory, and `onDrain` follows.
 */
export interface TransportSocket {
  readonly bufferedBytes: number;
  send(message: Uint8Array | string, isBinary: boolean): boolean;
  /** Part of a text message. */
  sendFragment(utf8: Uint8Array, place: 'first' | 'middle' | 'last'): boolean;
  ping(payload: string): boolean;
  /** Calls `onClose` before it returns. */
  close(code: number, reason: string): void;
}

export interface SocketEvents {
  /** `message` is valid only during the call. */
  onMessage(message: ArrayBuffer, isBinary: boolean): void;
  onPing(): void;
  onPong(): void;
  /** The network has taken some of what was buffered, or all of it. */
  onDrain(): void;
  onClose(): void;
}

export interface SocketEndpoint {
  path: string;
  /** A longer message is not read, and ends the connection. */
  maxReadBytes: number;
  onUpgrade(head: RequestHead, response: UpgradeResponse): void;
}

export interface Handlers {
  /** Every request that is not a WebSocket upgrade on one of the `endpoints`. */
  onRequest(head: RequestHead, response: TransportResponse): void;
  endpoints: SocketEndpoint[];
  /** The transport itself has refused a request that it could not read. */
  onUnreadable(refusal: SievecastError, remoteAddress: string): void;
  /** How many HTTP connections may be open now. */
  httpConnectionLimit(): number;
}

export interface Transport {
  /** For the log. */
  readonly facts: { transport: 'uws' | 'node'; uws?: string };
  /** Resolves with the bound port. Rejects with a system error, which has a `code`. */
  listen(host: string, port: number, handlers: Handlers): Promise<number>;
  /** Open connections stay. */
  stopListening(): void;
  /** Ends every connection. */
  close(): void | Promise<void>;
}
