import type { HttpRequest, HttpResponse, TemplatedApp, WebSocket } from '@btc-vision/uwebsockets.js';
import { once } from 'node:events';
import { STATUS_CODES } from 'node:http';
import { createServer } from 'node:net';
import {
  addHeader,
  type Handlers,
  type RequestHead,
  type ResponseHead,
  type SocketEvents,
  type TlsFiles,
  type Transport,
  type TransportResponse,
  type TransportSocket,
} from './transport.js';
import type { UwsBuild } from './uws.js';

/** Without this flag, a second server silently shares a port that is in use. */
const EXCLUSIVE_PORT = 1;
const SENT = 1;
/** With its header, this much fits the send buffer that all sockets share. */
const FRAGMENT_BYTES = 16 * 1024 - 16;
/** More than any piece of a view. Longer messages are frames, which recur, so their buffer is worth keeping. */
const MAX_SPLIT_BYTES = 160 * 1024;
/**
 * With its chunk header, a piece of this size fits the cork buffer. Past that buffer's end, `write` loses data when
 * the kernel's buffer is full.
 */
const STREAM_PIECE_BYTES = 16_000;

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

class UwsResponse implements TransportResponse {
  private hasEnded = false;
  private endListener?: (isWhole: boolean) => void;
  private onDrain?: () => void;
  /** Infinity for a stream. */
  private length = 0;
  /** The chunks that are not written whole, and where in the body the first of them starts. */
  private unsent: Buffer[] = [];
  private unsentAt = 0;
  /** Whether the library may still be buffering a part of the stream. */
  private isBuffering = false;

  constructor(private readonly res: HttpResponse) {}

  onEnd(listener: (isWhole: boolean) => void): void {
    this.endListener = listener;
    this.res.onAborted(() => this.end(false));
  }

  onData(listener: (chunk: Uint8Array, isLast: boolean) => void): void {
    this.res.onData((chunk, isLast) => listener(new Uint8Array(chunk), isLast));
  }

  pause(): void {
    this.res.pause();
  }

  resume(): void {
    this.res.resume();
  }

  start(head: ResponseHead, chunks: readonly Buffer[], onDrain: () => void): void {
    const { res } = this;
    this.length = head.length ?? 0;
    this.onDrain = onDrain;
    this.unsent = [...chunks];
    res.cork(() => {
      res.writeStatus(`${head.status} ${STATUS_CODES[head.status]}`);
      for (const [name, value] of Object.entries(head.headers)) res.writeHeader(name, value);
      if (this.length === Infinity) return;
      if (chunks.length > 0 && !head.closesConnection) return void this.tryWrite();
      this.end(true);
      if (chunks.length > 0) return void res.end(Buffer.concat(chunks), true);
      // Given the length itself, 20.30 would wait for that body, and drop the connection at its next request.
      if (head.length !== undefined) res.writeHeader('Content-Length', String(head.length));
      res.endWithoutBody();
    });
    if (this.hasEnded) return;
    res.onWritable(() => {
      // No cork in here: with one around each write, a reply over TLS stalls.
      if (this.length !== Infinity) return this.unsent.length === 0 || this.tryWrite();
      if (this.unsent.length > 0) this.write([]);
      // After true, the library would start a timeout that successful writes do not reset.
      return false;
    });
  }

  endStream(): void {
    this.end(true);
    this.res.cork(() => this.res.end());
  }

  write(chunks: readonly Buffer[]): void {
    this.unsent.push(...chunks);
    // A stream is written outside the library's callbacks, so that each piece has the cork buffer to itself.
    if (this.length === Infinity) setImmediate(() => this.writePieces());
    else this.res.cork(() => void this.tryWrite());
  }

  abort(): void {
    this.end(false);
    this.res.close();
  }

  end(isWhole: boolean): void {
    if (this.hasEnded) return;
    this.hasEnded = true;
    this.endListener?.(isWhole);
  }

  /**
   * Writes a stream's chunks until the library starts to buffer. It does not say when its buffer is empty again, so
   * single bytes are written until one gets through.
   */
  private writePieces(): void {
    const { res, unsent } = this;
    while (unsent.length > 0 && !this.hasEnded) {
      const piece = unsent[0].subarray(0, this.isBuffering ? 1 : STREAM_PIECE_BYTES);
      res.cork(() => (this.isBuffering = !res.write(piece)));
      unsent[0] = unsent[0].subarray(piece.length);
      if (this.isBuffering) return;
      if (unsent[0].length === 0) unsent.shift();
      if (unsent.length === 0) this.onDrain!();
    }
  }

  /** Writes what the socket takes without buffering. Returns false if the client must read more first. */
  private tryWrite(): boolean {
    const { res, unsent } = this;
    while (unsent.length > 0) {
      const rest = unsent[0].subarray(res.getWriteOffset() - this.unsentAt);
      const [isWritten, isDone] = res.tryEnd(rest, this.length);
      if (isDone) this.end(true);
      if (this.hasEnded) return true;
      if (!isWritten) return false;
      this.unsentAt += unsent.shift()!.length;
    }
    this.onDrain!();
    return true;
  }
}

class UwsSocket implements TransportSocket {
  /** With `splits`, a long message goes as fragments: build 20.30 would keep a buffer of its size for each socket. */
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
    if (!this.splits || length <= FRAGMENT_BYTES || length > MAX_SPLIT_BYTES || typeof message === 'string') {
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
  /**
   * The library never frees an app's callbacks. So they reach the server only through this field, which `close` clears,
   * and must capture nothing else of it.
   */
  private handlers?: Handlers;

  constructor({ uws, build }: UwsBuild, tls?: TlsFiles) {
    this.facts = { transport: 'uws', uws: build };
    this.uws = uws;
    this.app = tls ? uws.SSLApp({ cert_file_name: tls.certFile, key_file_name: tls.keyFile }) : uws.App();
    this.isOldBuild = typeof this.app.filter !== 'function';
  }

  async listen(host: string, port: number, handlers: Handlers): Promise<number> {
    const { app } = this;
    this.handlers = handlers;
    for (const [at, { path, maxReadBytes }] of handlers.endpoints.entries()) this.mount(at, path, maxReadBytes);
    app.any('/*', (res, req) => this.handlers!.onRequest(headOf(res, req), new UwsResponse(res)));
    if (!this.isOldBuild) {
      app.filter((res, change) => {
        this.httpConnections += Number(change);
        if (change === 1 && this.httpConnections > this.handlers!.httpConnectionLimit()) res.close();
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
    this.handlers = undefined;
  }

  private mount(endpoint: number, path: string, maxReadBytes: number): void {
    this.app.ws<SocketData>(path, {
      maxPayloadLength: maxReadBytes,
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
        this.handlers!.endpoints[endpoint].onUpgrade(head, Object.assign(response, { upgrade }));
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
