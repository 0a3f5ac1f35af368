import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, IncomingMessage, ServerResponse, STATUS_CODES, type Server } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import type { AddressInfo, Socket } from 'node:net';
import { WebSocketServer, type ServerOptions } from 'ws';
import { ERROR_STATUS, SievecastError } from '../../protocol/errors.js';
import { NodeConnections } from './node-connections.js';
import { NodeResponse } from './node-response.js';
import { NodeSocket } from './node-socket.js';
import {
  addHeader,
  HTTP_TIMEOUT_MS,
  MAX_READ_HEAD_BYTES,
  type Handlers,
  type RequestHead,
  type SocketEndpoint,
  type TlsFiles,
  type Transport,
  type UpgradeResponse,
} from './transport.js';

const BACKLOG = 4096;

function headOf({ method = '', url = '', rawHeaders, socket }: IncomingMessage): RequestHead {
  const [, path, query = ''] = /^([^?]*)(?:\?(.*))?$/s.exec(Buffer.from(url, 'latin1').toString())!;
  const head: RequestHead = { method, path, query, headers: new Map(), remoteAddress: socket.remoteAddress ?? '' };
  for (let at = 0; at < rawHeaders.length; at += 2) addHeader(head, rawHeaders[at].toLowerCase(), rawHeaders[at + 1]);
  return head;
}

function refusalOf(code: string = ''): SievecastError | undefined {
  if (code === 'HPE_HEADER_OVERFLOW') return new SievecastError('headers_too_large', 'the headers are too large');
  if (code === 'HPE_INVALID_METHOD') return new SievecastError('method_not_allowed', 'no route takes this method');
  return code.startsWith('HPE_') ? new SievecastError('invalid_request', 'the request is not valid HTTP') : undefined;
}

function rawReply({ code, message }: SievecastError): string {
  const status = ERROR_STATUS[code];
  const body = JSON.stringify({ error: code, message });
  const headers = `Connection: close\r\nContent-Type: application/json\r\nContent-Length: ${body.length}`;
  return `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\n${headers}\r\n\r\n${body}`;
}

/** `node:http` with `ws`: slower than uWebSockets.js, but it loads everywhere. */
export class NodeTransport implements Transport {
  readonly facts = { transport: 'node' } as const;
  private readonly server: Server;
  private readonly connections = new NodeConnections();
  private readonly endpoints = new Map<string, SocketEndpoint>();

  constructor(tls?: TlsFiles) {
    const endpointOf = this.endpointOf.bind(this);
    /** Node would treat any Upgrade header as an upgrade, even the `h2c` that some clients send with every request. */
    class Request extends IncomingMessage {
      declare private asksForUpgrade: boolean;
      get upgrade(): boolean {
        return this.asksForUpgrade && endpointOf(this) !== undefined;
      }
      set upgrade(value: boolean) {
        this.asksForUpgrade = value;
      }
    }
    const options = {
      IncomingMessage: Request as typeof IncomingMessage,
      maxHeaderSize: MAX_READ_HEAD_BYTES,
      headersTimeout: HTTP_TIMEOUT_MS,
      keepAliveTimeout: HTTP_TIMEOUT_MS,
      handshakeTimeout: HTTP_TIMEOUT_MS,
      // A body has a deadline of its own, which moves as the body arrives.
      requestTimeout: 0,
      connectionsCheckingInterval: 1000,
    };
    this.server = tls
      ? createTlsServer({ ...options, cert: readFileSync(tls.certFile), key: readFileSync(tls.keyFile) })
      : createServer(options);
  }

  async listen(host: string, port: number, handlers: Handlers): Promise<number> {
    const { server, connections } = this;
    for (const endpoint of handlers.endpoints) this.endpoints.set(endpoint.path, endpoint);
    server.on('connection', (socket: Socket) => connections.add(socket, handlers.httpConnectionLimit()));
    server.on('request', (req, res) => handlers.onRequest(headOf(req), this.responseTo(req, res)));
    server.on('upgrade', (req, _socket, firstBytes) => this.offerUpgrade(req, firstBytes));
    server.on('clientError', (error: NodeJS.ErrnoException, socket: Socket) => {
      const refusal = refusalOf(error.code);
      // The rest of a refused request fails too. It is read, since a reset could overtake the refusal.
      if (refusal && socket.writableEnded) return;
      if (!refusal || !socket.writable || connections.isBusy(socket)) return void socket.destroy();
      handlers.onUnreadable(refusal, socket.remoteAddress ?? '');
      socket.end(rawReply(refusal));
      setTimeout(() => socket.destroy(), HTTP_TIMEOUT_MS).unref();
    });
    await once(server.listen({ host, port, exclusive: true, backlog: BACKLOG }), 'listening');
    // Failing to accept one connection, as when no file is left, must not end the process.
    server.on('error', () => {});
    return (server.address() as AddressInfo).port;
  }

  stopListening(): void {
    if (this.server.listening) this.server.close();
  }

  close(): Promise<void> {
    this.stopListening();
    return this.connections.closeAll();
  }

  private endpointOf({ method, url, headers }: IncomingMessage): SocketEndpoint | undefined {
    const isHandshake = method === 'GET' && headers['sec-websocket-key']?.length === 24;
    return isHandshake ? this.endpoints.get(url!.split('?', 1)[0]) : undefined;
  }

  private responseTo(req: IncomingMessage, res: ServerResponse): NodeResponse {
    const response = new NodeResponse(req, res, () => this.connections.release(req.socket, response));
    this.connections.hold(req.socket, response);
    return response;
  }

  private offerUpgrade(req: IncomingMessage, firstBytes: Buffer): void {
    const { socket } = req;
    const endpoint = this.endpointOf(req)!;
    // Node no longer manages an upgrading socket, so its errors and any refusal are handled here.
    socket.on('error', () => {});
    if (this.connections.isBusy(socket)) return void socket.destroy();
    const res = new ServerResponse(req);
    res.shouldKeepAlive = false;
    res.on('finish', () => socket.destroySoon()).assignSocket(socket);
    const response = this.responseTo(req, res);

    const upgrade: UpgradeResponse['upgrade'] = (subprotocol, open) => {
      res.detachSocket(socket);
      response.end(true);
      const options: ServerOptions & { closeTimeout: number } = {
        noServer: true,
        clientTracking: false,
        maxPayload: endpoint.maxReadBytes,
        closeTimeout: HTTP_TIMEOUT_MS,
        handleProtocols: () => subprotocol ?? false,
      };
      new WebSocketServer(options).handleUpgrade(req, socket, firstBytes, (ws) => {
        this.connections.upgrade(socket);
        new NodeSocket(ws, socket).open(open);
      });
    };
    endpoint.onUpgrade(headOf(req), Object.assign(response, { upgrade }));
  }
}
