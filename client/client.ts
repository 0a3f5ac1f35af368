/** The asking half of a client: it keeps a connection up, and sends requests over it in order. */
import type { FilterInput } from '../graph/filter/filter.js';
import { CLOSE_CODE, ERROR_STATUS, SievecastError } from '../protocol/errors.js';
import type { Client, ConnectionState, ConnectOptions, FilterResult, User } from './client-types.js';
import { Connection, ConnectionLost, type WebSocketClass } from './connection.js';
import { Drags, type Position } from './drags.js';
import { Mirror } from './mirror.js';
import { authenticateMessage, type Credentials } from './sign-in.js';

const DEFAULT_TIMEOUT_MS = 30_000;
const FIRST_RETRY_MS = 250;
const LONGEST_RETRY_MS = 15_000;

type FilterChoice = { filter: FilterInput } | { preset: string };

/** Busy or broken, as opposed to a refusal that would only be repeated. */
function mayPass(error: unknown): boolean {
  return error instanceof ConnectionLost || (error instanceof SievecastError && ERROR_STATUS[error.code] >= 429);
}

/** A request that may itself have ended the connection is not sent again. */
function deservesResend(error: unknown): boolean {
  if (!(error instanceof ConnectionLost)) return false;
  return error.closeCode !== CLOSE_CODE.messageTooLarge && error.closeCode !== CLOSE_CODE.internalError;
}

class ReconnectingClient extends Mirror implements Client {
  state: ConnectionState = 'reconnecting';
  bytesReceived = 0;
  readonly #url: string;
  readonly #WebSocket: WebSocketClass;
  readonly #options: ConnectOptions;
  #credentials?: Credentials;
  #askedInterval?: number;
  #connection!: Connection;
  #drags!: Drags;
  #retries = 0;
  #openedAt = 0;
  #retryTimer?: ReturnType<typeof setTimeout>;
  /** Settles when the last request has been sent. */
  #queue: Promise<unknown> = Promise.resolve();
  #latestFilter?: Promise<FilterResult>;
  #wakeQueue?: () => void;

  constructor(url: string, WebSocket: WebSocketClass, options: ConnectOptions) {
    super();
    this.#url = url;
    this.#WebSocket = WebSocket;
    this.#options = options;
    this.#credentials = options.credentials;
    this.#askedInterval = options.interval;
  }

  static async open(url: string, WebSocket: WebSocketClass, options: ConnectOptions): Promise<Client> {
    const client = new ReconnectingClient(url, WebSocket, options);
    const { filter, preset } = options;
    await client.#handshake(preset === undefined ? filter && { filter } : { preset }, (refusal) => {
      throw refusal;
    });
    return client;
  }

  setFilter(filter: FilterInput): Promise<FilterResult> {
    return this.#choose({ filter });
  }

  setPreset(preset: string): Promise<FilterResult> {
    return this.#choose({ preset });
  }

  async setFrameInterval(interval: number): Promise<number> {
    const message = { type: 'subscribe_position_updates', data: { interval } };
    const reply = await this.#request(() => this.#connection.request<'subscription_confirmed'>(message));
    this.#askedInterval = interval;
    return reply.interval;
  }

  async signIn(credentials: Credentials): Promise<User> {
    let message: object;
    const reply = await this.#request(
      () => this.#connection.request<'authenticate_success'>(message),
      async () => void (message = await authenticateMessage(credentials, this.#url)),
    );
    this.#credentials = credentials;
    return { pubkey: reply.pubkey, isPowerUser: reply.is_power_user };
  }

  drag(id: number, position: Position): Promise<void> {
    if (this.state === 'open') return this.#drags.move(id, position);
    return Promise.reject(new SievecastError('unavailable', `cannot drag while the client is ${this.state}`));
  }

  release(id: number): Promise<void> {
    return this.#drags.release(id);
  }

  close(): void {
    clearTimeout(this.#retryTimer);
    this.#setState('closed');
    this.#connection.close();
  }

  async #choose(choice: FilterChoice): Promise<FilterResult> {
    // Copied now, because it is sent later and the caller may go on changing its own.
    const message = { type: 'filter_update', ...JSON.parse(JSON.stringify(choice)) };
    const result: Promise<FilterResult> = this.#request(async (delayed) => {
      // Of the filters that piled up during an outage, only the last is worth sending.
      if (delayed && this.#latestFilter !== result) return this.#latestFilter!;
      const { filter, data, ignored } = await this.#connection.request<'filter_update_success'>(message);
      return { filter, counts: data, ignored };
    });
    return (this.#latestFilter = result);
  }

  /** Sends in the order of the calls, waits out an outage, and sends again what an outage left unanswered. */
  async #request<Answer>(send: (delayed: boolean) => Promise<Answer>, prepare?: () => Promise<void>): Promise<Answer> {
    for (let delayed = this.state !== 'open'; ; delayed = true) {
      const sent = this.#queue.then(async () => {
        while (this.state === 'reconnecting') await new Promise<void>((resolve) => (this.#wakeQueue = resolve));
        if (this.state === 'closed') throw new SievecastError('unavailable', 'the client is closed');
        const connection = this.#connection;
        await prepare?.();
        if (connection !== this.#connection) throw new ConnectionLost('the connection was replaced');
        return { answer: send(delayed) };
      });
      this.#queue = sent.catch(() => {});
      try {
        return await (
          await sent
        ).answer;
      } catch (error) {
        if (!deservesResend(error)) throw error;
      }
    }
  }

  /** Opens a connection and brings it to its first view. `refused` may throw, to give the connection up. */
  async #handshake(choice: FilterChoice | undefined, refused: (refusal: unknown) => void): Promise<void> {
    const connection = new Connection(this.#url, this.#WebSocket, this.#options.timeout ?? DEFAULT_TIMEOUT_MS, {
      bytes: (count) => (this.bytesReceived += count),
      frame: (frame) => this.takeFrame(frame),
      message: (message) => {
        // Unasked, this is how the server says that a token has expired or was signed out.
        if (message.type === 'error' && message.code === 'auth_required') this.#signOut();
        this.takeMessage(message);
      },
      lost: (error) => this.#lost(error),
    });
    this.#connection = connection;
    this.#drags = new Drags(connection);
    const signInRefused = (refusal: unknown): undefined => {
      refused(refusal);
      this.#signOut();
    };
    try {
      await connection.opened;
      const signIn =
        this.#credentials && (await authenticateMessage(this.#credentials, this.#url).catch(signInRefused));
      const interval = this.#askedInterval;
      const steps = [
        signIn && connection.request(signIn).catch(signInRefused),
        choice && connection.request({ type: 'filter_update', ...choice }).catch(refused),
        connection.request({
          type: 'subscribe_position_updates',
          data: interval === undefined ? undefined : { interval },
        }),
      ];
      // Awaited in order, so that the error is the first refusal and not one that follows from it.
      void Promise.allSettled(steps);
      for (const step of steps) await step;
      connection.assertOpen();
    } catch (error) {
      connection.close();
      throw error;
    }
    this.#openedAt = Date.now();
    this.#setState('open');
  }

  #lost(error: ConnectionLost): void {
    this.#drags.stop();
    this.forgetConnection();
    if (this.state !== 'open') return;
    if (this.#options.reconnect === false) return this.#giveUp(error);
    // A server that accepts and then drops at once must not be hammered.
    if (Date.now() - this.#openedAt > LONGEST_RETRY_MS) this.#retries = 0;
    this.#retry({ filter: this.filter });
    this.#setState('reconnecting');
  }

  #retry(choice: FilterChoice): void {
    const ceiling = Math.min(FIRST_RETRY_MS * 2 ** this.#retries++, LONGEST_RETRY_MS);
    const refused = (refusal: unknown): void => {
      if (mayPass(refusal)) throw refusal;
      this.emit('error', refusal as SievecastError);
    };
    const reconnect = (): void =>
      void this.#handshake(choice, refused).catch((error: SievecastError) => {
        if (this.state === 'closed') return;
        if (mayPass(error)) this.#retry(choice);
        else this.#giveUp(error);
      });
    // The jitter keeps a restarted server's clients from all coming back at once.
    this.#retryTimer = setTimeout(reconnect, ceiling * (0.5 + Math.random() / 2));
  }

  #giveUp(error: SievecastError): void {
    this.emit('error', error);
    this.close();
  }

  #signOut(): void {
    this.#credentials = undefined;
    this.takeUser(undefined);
  }

  #setState(state: ConnectionState): void {
    if (this.state === state || this.state === 'closed') return;
    this.state = state;
    this.#wakeQueue?.();
    this.emit('state', state);
  }
}

function socketUrlOf(given: string | URL): string {
  try {
    const url = new URL(given, globalThis.location?.href);
    url.hash = '';
    if (/^(http|ws)s?:$/.test(url.protocol)) return url.href.replace(/^http/, 'ws');
  } catch {
    // Refused below, with an example.
  }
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
