/** One socket, from open to close. It matches replies to requests, and detects a dead connection. */
import { CLOSE_CODE, SievecastError, type ErrorCode } from '../protocol/errors.js';
import { isFrame } from '../protocol/frame-format.js';
import { COMPACT_SUBPROTOCOL, type ServerReply, type ServerMessage } from '../protocol/server-messages.js';
import { unpackServerMessage } from '../protocol/unpack.js';
import { reasonOf } from './sign-in.js';

/** What a browser's WebSocket and the one from `ws` have in common. */
interface StandardSocket {
  binaryType: string;
  send(text: string): void;
  close(code?: number): void;
  terminate?(): void;
  addEventListener(type: 'open' | 'error', listener: (event: object) => void): void;
  addEventListener(type: 'message', listener: (event: { data: unknown }) => void): void;
  addEventListener(type: 'close', listener: (event: { code: number; reason: string }) => void): void;
}

export type WebSocketClass = new (url: string, protocol: string) => StandardSocket;

export class ConnectionLost extends SievecastError {
  constructor(
    message: string,
    readonly closeCode?: number,
  ) {
    super(closeCode === CLOSE_CODE.messageTooLarge ? 'too_large' : 'unavailable', message);
  }
}

export interface ConnectionListener {
  bytes(count: number): void;
  frame(frame: Uint8Array): void;
  /** Gets every message except the refusal of a request. A reply arrives here before its request resolves. */
  message(message: ServerMessage): void;
  lost(error: ConnectionLost): void;
}

interface Waiter<Value> {
  resolve(value: Value): void;
  reject(error: Error): void;
}

const NORMAL_CLOSURE = 1000;
const UNPARSED_MESSAGE_CODES: ErrorCode[] = ['rate_limited', 'invalid_message', 'too_large'];
const CHECKS_TO_PING = 2;
const CHECKS_TO_GIVE_UP = 4;

/** Browsers do not tell a page why an upgrade failed, so this guesses the likely cause. */
function originHint(url: string): string {
  const origin = globalThis.location?.origin;
  if (!origin || origin === new URL(url.replace(/^ws/, 'http')).origin) return '';
  if (!origin.startsWith('http'))
    return '. A server refuses a page that was opened as a file: serve the page over HTTP';
  return `. If the server is running, it probably refuses this page's origin: start it with --allow-origins ${origin}`;
}

export class Connection {
  readonly opened: Promise<void>;
  /** Resolves when the connection ends, for whatever reason. */
  readonly ended: Promise<undefined>;
  readonly #socket: StandardSocket;
  readonly #listener: ConnectionListener;
  readonly #requests = new Map<number, Waiter<ServerReply>>();
  readonly #watchdog: ReturnType<typeof setInterval>;
  #opening?: Waiter<void>;
  #onEnd!: (nothing: undefined) => void;
  #lost?: ConnectionLost;
  /** An error that had no request id, because the server refused the message before parsing it. */
  #unmatchedRefusal?: SievecastError;
  #lastRequestId = 0;
  #silentChecks = 0;

  constructor(url: string, WebSocket: WebSocketClass, timeout: number, listener: ConnectionListener) {
    const socket = (this.#socket = new WebSocket(url, COMPACT_SUBPROTOCOL));
    this.#listener = listener;
    this.opened = new Promise((resolve, reject) => (this.#opening = { resolve, reject }));
    this.ended = new Promise((resolve) => (this.#onEnd = resolve));
    const failure = (): string => (this.#opening ? `could not connect to ${url}` : `lost the connection to ${url}`);

    socket.binaryType = 'arraybuffer';
    socket.addEventListener('open', () => {
      this.#opening?.resolve();
      this.#opening = undefined;
      this.#silentChecks = 0;
    });
    socket.addEventListener('message', ({ data }) => this.#receive(data));
    socket.addEventListener('error', (event) => {
      // After the socket has opened, an error is followed by a close event, which has more detail.
      if (this.#opening)
        this.#end(failure() + ('message' in event && event.message ? `: ${event.message}` : originHint(url)));
    });
    socket.addEventListener('close', ({ code, reason }) => {
      this.#end(`${failure()}: ${reason || 'closed'} (${code})`, code);
    });

    // Counting checks instead of reading a clock lets a throttled tab or a woken laptop ping before it gives up.
    this.#watchdog = setInterval(() => {
      this.#silentChecks++;
      this.#findRefusedRequest();
      if (this.#silentChecks === CHECKS_TO_PING && !this.#opening) this.send({ type: 'ping' });
      if (this.#silentChecks > CHECKS_TO_GIVE_UP) this.#abandon(`${failure()}: no answer in ${timeout} ms`);
    }, timeout / CHECKS_TO_GIVE_UP);
  }

  assertOpen(): void {
    if (this.#lost) throw this.#lost;
  }

  send(message: object): void {
    if (!this.#lost) this.#socket.send(JSON.stringify(message));
  }

  request<Type extends ServerReply['type']>(message: object): Promise<ServerReply & { type: Type }> {
    return new Promise((resolve, reject) => {
      this.assertOpen();
      const request_id = ++this.#lastRequestId;
      this.send({ ...message, request_id });
      this.#requests.set(request_id, { resolve, reject } as Waiter<ServerReply>);
    });
  }

  close(): void {
    this.#end('the client is closed');
    this.#socket.close(NORMAL_CLOSURE);
  }

  /** Does not wait for a closing handshake that may never come. */
  #abandon(reason: string): void {
    this.#end(reason);
    if (this.#socket.terminate) this.#socket.terminate();
    else this.#socket.close();
  }

  #end(reason: string, closeCode?: number): void {
    if (this.#lost) return;
    const error = (this.#lost = new ConnectionLost(reason, closeCode));
    clearInterval(this.#watchdog);
    this.#opening?.reject(error);
    this.#onEnd(undefined);
    for (const request of this.#requests.values()) request.reject(error);
    this.#requests.clear();
    this.#listener.lost(error);
  }

  #receive(data: unknown): void {
    if (this.#lost) return;
    this.#silentChecks = 0;
    try {
      if (typeof data === 'string') throw new Error('it is text');
      const bytes = new Uint8Array(data as ArrayBuffer);
      this.#listener.bytes(bytes.length);
      if (isFrame(bytes)) this.#listener.frame(bytes);
      else this.#dispatch(unpackServerMessage(bytes));
    } catch (error) {
      // Frames build on each other, so only a new connection can be trusted after this.
      const reason = `the server sent a message that cannot be read: ${reasonOf(error)}`;
      this.#listener.message({ type: 'error', code: 'invalid_message', message: reason });
      this.#abandon(reason);
    }
  }

  #dispatch(message: ServerMessage): void {
    const reply = message as ServerReply;
    const requestId = Number(reply.request_id);
    const request = this.#requests.get(requestId);
    const refusal = reply.type === 'error' && new SievecastError(reply.code, reply.message, reply.field);
    if (request && refusal) {
      request.reject(refusal);
    } else {
      this.#listener.message(message);
      request?.resolve(reply);
    }
    this.#requests.delete(requestId);
    if (refusal && !request && UNPARSED_MESSAGE_CODES.includes(refusal.code) && !this.#unmatchedRefusal) {
      this.#unmatchedRefusal = refusal;
      this.#findRefusedRequest();
    }
  }

  /** Answers come in order, so a request that is still open when a later ping is answered was the one refused. */
  #findRefusedRequest(): void {
    const refusal = this.#unmatchedRefusal;
    if (!refusal) return;
    const earlier = [...this.#requests.keys()];
    const rejectEarlier = (): void => {
      for (const requestId of earlier) {
        this.#requests.get(requestId)?.reject(refusal);
        this.#requests.delete(requestId);
      }
      if (this.#requests.size === 0) this.#unmatchedRefusal = undefined;
    };
    // A ping that is refused too is repeated at the next check.
    this.request({ type: 'ping' }).then(rejectEarlier, () => {});
  }
}
