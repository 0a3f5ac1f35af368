/** Keeps a client in step with the options that a UI framework passes at each render, and reports its state. */
import type { ViewCounts, ViewNode } from '../protocol/server-messages.js';
import type { Client, ConnectionState, ConnectOptions, User } from './client-types.js';
import { connect } from './connect.js';
import type { ViewEdge } from './local-edges.js';
import type { Credentials } from './sign-in.js';

export interface SievecastOptions extends Omit<ConnectOptions, 'signal'> {
  /** Called whenever `client.positions` has new contents. */
  onFrame?(client: Client): void;
}

export interface SievecastState {
  /** Undefined until the first view is in place. */
  client: Client | undefined;
  status: 'connecting' | ConnectionState;
  /** In the order of `client.ids`. It is the same array until a node enters, leaves or changes; so is `edges`. */
  nodes: readonly ViewNode[];
  edges: readonly ViewEdge[];
  counts: ViewCounts | undefined;
  user: User | undefined;
  /** The last failure, such as a refused filter. The next change of the options clears it. */
  error: Error | undefined;
}

export const CONNECTING: SievecastState = {
  client: undefined,
  status: 'connecting',
  nodes: [],
  edges: [],
  counts: undefined,
  user: undefined,
  error: undefined,
};

/** An option that can change on an open connection: the value to compare it by, and how to send it. */
interface Setting {
  valueIn(options: SievecastOptions): unknown;
  send(client: Client, options: SievecastOptions): Promise<unknown> | undefined;
}

/** Functions are not compared, because a component creates new ones at every render. */
function comparableCredentials(credentials: Credentials | undefined): unknown[] {
  const { jwt, token } = (credentials ?? {}) as { jwt?: unknown; token?: unknown };
  return [typeof jwt === 'string' && jwt, token];
}

const SETTINGS: Setting[] = [
  {
    valueIn: ({ credentials }) => comparableCredentials(credentials),
    send: (client, { credentials }) => credentials && client.signIn(credentials),
  },
  {
    valueIn: ({ filter, preset }) => [filter, preset],
    send: (client, { filter, preset }) =>
      preset === undefined ? filter && client.setFilter(filter) : client.setPreset(preset),
  },
  { valueIn: ({ attributes }) => attributes, send: (client, { attributes }) => client.setAttributes(attributes ?? {}) },
  { valueIn: ({ viewport }) => viewport ?? null, send: (client, { viewport }) => client.setViewport(viewport ?? null) },
  { valueIn: ({ interval }) => interval, send: (client, { interval }) => client.setFrameInterval(interval ?? 0) },
];

function valuesIn(options: SievecastOptions): string[] {
  return SETTINGS.map(({ valueIn }) => JSON.stringify(valueIn(options)));
}

export class Binding {
  readonly #url: string;
  readonly #onChange: (state: SievecastState) => void;
  readonly #aborter = new AbortController();
  #options: SievecastOptions;
  #state = CONNECTING;
  /** For each of `SETTINGS`, the value that the server was last sent. */
  #sent: string[] = [];

  constructor(url: string, options: SievecastOptions, onChange: (state: SievecastState) => void) {
    this.#url = url;
    this.#options = options;
    this.#onChange = onChange;
    // React's StrictMode mounts, unmounts and mounts again in one go. By waiting, the first mount opens no socket.
    queueMicrotask(() => void this.#connect());
  }

  update(options: SievecastOptions): void {
    this.#options = options;
    const { client, status, error } = this.#state;
    if (status === 'connecting' || this.#aborter.signal.aborted) return;
    const values = valuesIn(options);
    const changed = SETTINGS.filter((_, at) => values[at] !== this.#sent[at]);
    if (changed.length === 0) return;
    // The old options may be why the connection failed.
    if (!client || status === 'closed') return void this.#connect();
    this.#sent = values;
    if (error) this.#set({ error: undefined });
    const sending = this.#current();
    for (const { send } of changed) send(client, sending)?.catch((error: Error) => this.#set({ error }));
  }

  close(): void {
    this.#aborter.abort();
  }

  /** A renewal must call the `jwt` function of the latest render, and not the one that was connected with. */
  #current(): SievecastOptions {
    const jwtIn = ({ credentials }: SievecastOptions): unknown => (credentials as { jwt?: unknown } | undefined)?.jwt;
    if (typeof jwtIn(this.#options) !== 'function') return this.#options;
    const jwt = (): string => {
      const source = jwtIn(this.#options);
      return typeof source === 'function' ? source() : (source as string);
    };
    return { ...this.#options, credentials: { jwt } };
  }

  async #connect(): Promise<void> {
    this.#sent = valuesIn(this.#options);
    if (this.#state !== CONNECTING) this.#set(CONNECTING);
    try {
      this.#follow(await connect(this.#url, { ...this.#current(), signal: this.#aborter.signal }));
    } catch (error) {
      this.#set({ status: 'closed', error: error as Error });
    }
    this.update(this.#options);
  }

  #follow(client: Client): void {
    const stale = { nodes: true, edges: true };
    for (const kind of ['nodes', 'edges'] as const) {
      for (const change of ['Enter', 'Leave', 'Change'] as const)
        client.on(`${kind}${change}`, () => (stale[kind] = true));
    }
    const takeView = (): void => {
      const nodes = stale.nodes ? Array.from(client.ids, (id) => client.nodes.get(id)!) : this.#state.nodes;
      const edges = stale.edges ? [...client.edges.values()] : this.#state.edges;
      stale.nodes = stale.edges = false;
      this.#set({ client, status: client.state, nodes, edges, counts: client.counts, user: client.user });
    };
    const takeFrame = (): void => this.#options.onFrame?.(client);
    client.on('view', takeView);
    client.on('frame', takeFrame);
    client.on('state', (status) => this.#set({ status }));
    client.on('user', (user) => this.#set({ user }));
    client.on('error', (error) => this.#set({ error }));
    takeView();
    // A graph at rest sends no frames, so report the first positions. In a microtask, an error from it is not ours.
    queueMicrotask(takeFrame);
  }

  #set(change: Partial<SievecastState>): void {
    if (!this.#aborter.signal.aborted) this.#onChange((this.#state = { ...this.#state, ...change }));
  }
}
