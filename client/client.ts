/** The sending half of a client: it keeps a connection open, and sends requests over it in order. */
import type { FilterInput } from '../graph/filter/filter.js';
import { CLOSE_CODE, ERROR_STATUS, SievecastError } from '../protocol/errors.js';
import type { ViewCounts } from '../protocol/server-messages.js';
import { latestOnly } from '../runtime/latest-only.js';
import { ClientState } from './client-state.js';
import type {
  AttributeSelection,
  Client,
  ConnectionState,
  ConnectOptions,
  FilterResult,
  Planes,
  User,
} from './client-types.js';
import { Connection, ConnectionLost, type WebSocketClass } from './connection.js';
import { ClientDrags, type Position } from './drags.js';
import { JwtRenewal } from './jwt-renewal.js';
import { authenticateMessage, canRenew, type AuthenticateMessage, type Credentials } from './sign-in.js';

const DEFAULT_TIMEOUT_MS = 30_000;
const FIRST_RETRY_MS = 250;
const LONGEST_RETRY_MS = 15_000;

type FilterChoice = { filter: FilterInput } | { preset: string };

/** True if the server was busy or unreachable, and false for a refusal that a retry would only repeat. */
function isRetryable(error: unknown): boolean {
  return error instanceof ConnectionLost || (error instanceof SievecastError && ERROR_STATUS[error.code] >= 429);
}

/** A request that may itself have ended the connection is not sent again. */
function shouldResend(error: unknown): boolean {
  if (!(error instanceof ConnectionLost)) return false;
  return error.closeCode !== CLOSE_CODE.messageTooLarge && error.closeCode !== CLOSE_CODE.internalError;
}

function attributesMessage({ nodes = null, edges = [] }: AttributeSelection): object {
  return structuredClone({ type: 'select_attributes', nodes, edges });
}

function viewportMessage(planes: Planes | null): object {
  return { type: 'viewport', planes: planes && Array.from(planes, (plane) => Array.from(plane)) };
}

export class ReconnectingClient extends ClientState implements Client {
  state: ConnectionState = 'reconnecting';
  bytesReceived = 0;
  readonly #url: string;
  readonly #WebSocket: WebSocketClass;
  readonly #options: ConnectOptions;
  #credentials?: Credentials;
  #askedInterval?: number;
  /** The last attributes and viewport that the server accepted. They are sent again on each new connection. */
  readonly #settings: { attributes?: object; viewport?: object };
  readonly #renewal = new JwtRenewal(() => this.#renewJwt());
  readonly #onAbort = (): void => this.close();
  readonly #sendViewport = latestOnly(async (message: object) => {
    const { data } = await this.#request(() => this.#connection.request<'viewport_success'>(message));
    this.#settings.viewport = message;
    return data;
  });
  #connection!: Connection;
  #drags!: ClientDrags;
  #retries = 0;
  #openedAt = 0;
  #retryTimer?: ReturnType<typeof setTimeout>;
  /** Resolves when the last queued request has been sent. */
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
    this.#settings = {
      attributes: options.attributes && attributesMessage(options.attributes),
      viewport: options.viewport ? viewportMessage(options.viewport) : undefined,
    };
  }

  static async open(url: string, WebSocket: WebSocketClass, options: ConnectOptions): Promise<Client> {
    const client = new ReconnectingClient(url, WebSocket, options);
    const { filter, preset, signal } = options;
    signal?.throwIfAborted();
    const handshake = client.#handshake(preset === undefined ? filter && { filter } : { preset }, (refusal) => {
      throw refusal;
    });
    signal?.addEventListener('abort', client.#onAbort);
    try {
      await handshake;
      signal?.throwIfAborted();
      return client;
    } catch (error) {
      client.close();
      throw signal?.aborted ? signal.reason : error;
    }
  }

  setFilter(filter: FilterInput): Promise<FilterResult> {
    return this.#requestFilter({ filter });
  }

  setPreset(preset: string): Promise<FilterResult> {
    return this.#requestFilter({ preset });
  }

  async setAttributes(attributes: AttributeSelection): Promise<void> {
    const message = attributesMessage(attributes);
    await this.#request(() => this.#connection.request(message));
    this.#settings.attributes = message;
  }

  protected selectedAttributes(): readonly string[] | null {
    return (this.#settings.attributes as AttributeSelection | undefined)?.nodes ?? null;
  }

  async setViewport(planes: Planes | null): Promise<ViewCounts> {
    return this.#sendViewport(viewportMessage(planes));
  }

  async setFrameInterval(interval: number): Promise<number> {
    const message = { type: 'subscribe_position_updates', data: { interval } };
    const reply = await this.#request(() => this.#connection.request<'subscription_confirmed'>(message));
    this.#askedInterval = interval;
    return reply.interval;
  }

  async signIn(credentials: Credentials): Promise<User> {
    let message: AuthenticateMessage;
    return this.#request(
      () => this.#authenticate(credentials, message),
      async () => void (message = await authenticateMessage(credentials, this.#url)),
    );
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
    this.#options.signal?.removeEventListener('abort', this.#onAbort);
    this.#setState('closed');
    // There is none if the socket's constructor threw.
    this.#connection?.close();
  }

  async #authenticate(credentials: Credentials, message: AuthenticateMessage): Promise<User> {
    const reply = await this.#connection.request<'authenticate_success'>(message);
    this.#credentials = credentials;
    if (canRenew(credentials) && this.state !== 'closed') this.#renewal.watch(message.token!, reply.timestamp);
    else this.#renewal.stop();
    return { pubkey: reply.pubkey, isPowerUser: reply.is_power_user };
  }

  /** Bypasses the request queue, so that a slow identity provider does not delay filters. */
  async #renewJwt(): Promise<void> {
    const [credentials, connection] = [this.#credentials!, this.#connection];
    try {
      const message = await authenticateMessage(credentials, this.#url);
      const isWanted = credentials === this.#credentials && connection === this.#connection;
      if (isWanted && message.token !== this.#renewal.jwt) await this.#authenticate(credentials, message);
    } catch (error) {
      if (!(error instanceof ConnectionLost)) this.emit('error', error as SievecastError);
    }
  }

  async #requestFilter(choice: FilterChoice): Promise<FilterResult> {
    // Copied now, because it is sent later and the caller may go on changing its own.
    const message = { type: 'filter_update', ...JSON.parse(JSON.stringify(choice)) };
    const result: Promise<FilterResult> = this.#request(async (delayed) => {
      // Of the filters that piled up during an outage, only the last is worth sending.
      if (delayed && this.#latestFilter !== result) return this.#latestFilter!;
      const { filter, data, ignored, warnings = [] } = await this.#connection.request<'filter_update_success'>(message);
      return { filter, counts: data, ignored, warnings };
    });
    return (this.#latestFilter = result);
  }

  /** Sends requests in call order. During an outage it waits, and afterwards resends what was not answered. */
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
        if (!shouldResend(error)) throw error;
      }
    }
  }

  /** Opens a connection and waits for its first view. `refused` may throw to abandon the connection. */
  async #handshake(choice: FilterChoice | undefined, refused: (refusal: unknown) => void): Promise<void> {
    const connection = new Connection(this.#url, this.#WebSocket, this.#options.timeout ?? DEFAULT_TIMEOUT_MS, {
      bytes: (count) => (this.bytesReceived += count),
      frame: (frame) => this.takeFrame(frame),
      message: (message) => {
        // The server sends this error, unprompted, when a token has expired or was signed out.
        if (message.type === 'error' && message.code === 'auth_required') this.#signInEnded();
        this.takeMessage(message);
      },
      lost: (error) => this.#lost(error),
    });
    this.#connection = connection;
    this.#drags = new ClientDrags(connection);
    const signInRefused = (refusal: unknown): undefined => {
      refused(refusal);
      this.#signOut();
    };
    try {
      await connection.opened;
      const credentials = this.#credentials;
      const asked = credentials && authenticateMessage(credentials, this.#url).catch(signInRefused);
      // A signer may wait for its user for ever, but an abort or a lost connection must not wait for the signer.
      const signIn = asked && (await Promise.race([asked, connection.ended]));
      const steps = [
        signIn && this.#authenticate(credentials, signIn).catch(signInRefused),
        choice && connection.request({ type: 'filter_update', ...choice }).catch(refused),
        ...Object.values(this.#settings).map((message) => message && connection.request(message).catch(refused)),
        connection.request({
          type: 'subscribe_position_updates',
          data: { interval: this.#askedInterval, columns: true },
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
    this.#renewal.stop();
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
      if (isRetryable(refusal)) throw refusal;
      this.emit('error', refusal as SievecastError);
    };
    const reconnect = (): void =>
      void this.#handshake(choice, refused).catch((error: SievecastError) => {
        if (this.state === 'closed') return;
        if (isRetryable(error)) this.#retry(choice);
        else this.#giveUp(error);
      });
    // The jitter keeps a restarted server's clients from all coming back at once.
    this.#retryTimer = setTimeout(reconnect, ceiling * (0.5 + Math.random() / 2));
  }

  #giveUp(error: SievecastError): void {
    this.emit('error', error);
    this.close();
  }

  #signInEnded(): void {
    if (!canRenew(this.#credentials)) return this.#signOut();
    this.takeUser(undefined);
    void this.#renewJwt();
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
