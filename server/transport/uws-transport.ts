import type { HttpRequest, HttpResponse, TemplatedApp, WebSocket } from '@btc-vision/uwebsockets.js';
import { once } from 'node:events';
import { createServer } from 'node:net';
import type { TlsFiles } from './tls.js';
import {
  addHeader,
  type Handlers,
  type RequestHead,
  type SocketEndpoint,
  type SocketEvents,
  type Transport,
  type TransportSocket,
} from './transport.js';
import { UwsResponse } from './uws-response.js';
import type { UwsBuild } from './uws.js';

/** Without this flag, a second server silently shares a port that is in use. */
const EXCLUSIVE_PORT = 1;
const SENT = 1;
/** With its header, this much fits the send buffer that all sockets share. */
const FRAGMENT_BYTES = 16 * 1024 - 16;
/** Above any piece of a view. A longer message is a frame, whose like will come again, so a buffer for it pays. */
const MOST_SPLIT_BYTES = 160 * 1024;

/** Every build has these, but the published types lack them. */
type ListenOnHost = (host: string, port: number, flags: number, done: (socket: object | false) => void) => void;
type NativeSocket = WebSocket<SocketData> & {
  sendFirstFragment(part: Uint8Array, isBinary: boolean): number;
  sendFragment(part: Uint8Array): number;
  sendLastFragment(part: Uint8Array): number;
};

interface SocketData {
  open(socket: TransportSocket): SocketEvents;
  events?: SocketEvents;
}

class UwsSocket implements TransportSocket {
  /** With `splits`, a long message goes as fragments: 20.30 would give the socket a buffer of its size, for good. */
  constructor(
    private readonly ws: NativeSocket,
    private readonly splits: boolean,
  ) {}

  get bufferedBytes(): number {
    return this.ws.getBufferedAmount();
  }

  send(message: Uint8Array | string, isBinary: boolean): boolean {
    const { ws } = this;
    const { length } = message;
    if (!this.splits || length <= FRAGMENT_BYTES || length > MOST_SPLIT_BYTES || typeof message === 'string') {
      return ws.send(message, isBinary) === SENT;
    }
    let at = FRAGMENT_BYTES;
    ws.sendFirstFragment(message.subarray(0, at), isBinary);
    while (at + FRAGMENT_BYTES < length) ws.sendFragment(message.subarray(at, (at += FRAGMENT_BYTES)));
    return ws.sendLastFragment(message.subarray(at)) === SENT;
  }

  sendFragment(utf8: Uint8Array, place: 'first' | 'middle' | 'last'): boolean {
    if (place === 'first') return this.ws.sendFirstFragment(utf8, false) === SENT;
    return (place === 'last' ? this.ws.sendLastFragment(utf8) : this.ws.sendFragment(utf8)) === SENT;
  }

  ping(payload: string): boolean {
    return this.ws.ping(payload) === SENT;
  }

  close(code: number, reason: string): void {
    this.ws.end(code, reason);
  }
}

/** `req` is valid only until the handler returns, so it is copied. */
function headOf(res: HttpResponse, req: HttpRequest): RequestHead {
  const head: RequestHead = {
    method: req.getMethod().toUpperCase(),
    path: req.getUrl(),
    query: req.getQuery() ?? '',
    headers: new Map(),
    remoteAddress: Buffer.from(res.getRemoteAddressAsText()).toString(),
  };
  req.forEach((name, value) => addHeader(head, name, value));
  return head;
}

/** uWebSockets.js only says that listening failed. Node, asked for the same address, says why. */
async function whyNotListening(host: string, port: number): Promise<never> {
  const probe = createServer().listen({ host, port, exclusive: true });
  await once(probe, 'listening');
  await once(probe.close(), 'close');
  throw Object.assign(new Error('the port was in use'), { code: 'EADDRINUSE' });
}

export class UwsTransport implements Transport {
  readonly facts: Transport['facts'];
  private readonly uws: UwsBuild['uws'];
  private readonly app: TemplatedApp;
  /** 20.30 cannot report connections, and has a fault in its path for long messages. */
  private readonly isOldBuild: boolean;
  private listener: object | false = false;
  private httpConnections = 0;

  constructor({ uws, build }: UwsBuild, tls?: TlsFiles) {
    this.facts = { transport: 'uws', uws: build };
    this.uws = uws;
    this.app = tls ? uws.SSLApp({ cert_file_name: tls.certFile, key_file_name: tls.keyFile }) : uws.App();
    this.isOldBuild = typeof this.app.filter !== 'function';
  }

  async listen(host: string, port: number, handlers: Handlers): Promise<number> {
    const { app } = this;
    for (const endpoint of handlers.endpoints) this.mount(endpoint);
    app.any('/*', (res, req) => handlers.onRequest(headOf(res, req), new UwsResponse(res)));
    if (!this.isOldBuild) {
      app.filter((res, change) => {
        this.httpConnections += Number(change);
        if (change === 1 && this.httpConnections > handlers.mostHttpConnections()) res.close();
      });
    }
    this.listener = await new Promise((done) =>
      (app.listen as unknown as ListenOnHost)(host, port, EXCLUSIVE_PORT, done),
    );
    return this.listener ? this.uws.us_socket_local_port(this.listener) : whyNotListening(host, port);
  }

  stopListening(): void {
    if (this.listener) this.uws.us_listen_socket_close(this.listener);
    this.listener = false;
  }

  close(): void {
    this.stopListening();
    this.app.close();
  }

  private mount({ path, mostReadBytes, onUpgrade }: SocketEndpoint): void {
    this.app.ws<SocketData>(path, {
      maxPayloadLength: mostReadBytes,
      // The server has its own bounds and pings, the same on every transport.
      maxBackpressure: 0,
      idleTimeout: 0,
      sendPingsAutomatically: false,
      upgrade: (res, req, context) => {
        const head = headOf(res, req);
        const response = new UwsResponse(res);
        const upgrade = (subprotocol: string | undefined, open: SocketData['open']): void => {
          response.end(true);
          this.httpConnections--;
          res.cork(() => res.upgrade({ open }, head.headers.get('sec-websocket-key')!, subprotocol ?? '', '', context));
        };
        onUpgrade(head, Object.assign(response, { upgrade }));
      },
      open: (ws) => {
        // 20.30 loses a message of 16 KB or more that meets a full kernel buffer (fixed upstream in 143db30).
        // A socket that has subscribed to any topic never takes that path. The copy costs about 5 µs for 40 KB.
        if (this.isOldBuild) ws.subscribe('none');
        const data = ws.getUserData();
        data.events = data.open(new UwsSocket(ws as NativeSocket, this.isOldBuild));
      },
      message: (ws, message, isBinary) => ws.getUserData().events!.onMessage(message, isBinary),
      ping: (ws) => ws.getUserData().events!.onPing(),
      pong: (ws) => ws.getUserData().events!.onPong(),
      drain: (ws) => ws.getUserData().events!.onDrain(),
      close: (ws) => ws.getUserData().events!.onClose(),
    });
  }
}
