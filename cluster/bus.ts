import { randomUUID } from 'node:crypto';
import { setTimeout as sleep, setImmediate } from 'node:timers/promises';
import type { Msg, NatsConnection, PermissionViolationError, Subscription } from '@nats-io/transport-node';
import { Listeners } from '../runtime/listeners.js';
import type { Log } from '../runtime/log.js';
import { waitAtMost } from '../runtime/wait-at-most.js';
import { ChunkJoiner, ChunkSplitter } from './chunks.js';
import { connectToNats } from './connect.js';
import type { NatsCredentials } from './credentials.js';
import { CLUSTER_VERSION, type Topic } from './messages.js';

export interface BusSettings {
  /** One URL, or several of one NATS cluster with commas between. */
  nats: string;
  natsCredentials?: NatsCredentials;
  cluster: string;
}

const LARGEST_PART_BYTES = 2 ** 20;
/** A flush confirms each `CONFIRM_BYTES` that are sent. More than `BACKLOG_BYTES` unconfirmed is a backlog. */
const CONFIRM_BYTES = 2 ** 20;
const BACKLOG_BYTES = 8 * 2 ** 20;
const FLUSH_WITHIN_MS = 1000;

/** One cluster's subjects on one NATS connection. A message may have any size, and arrives whole or not at all. */
export class Bus {
  /** Identifies this server for as long as it runs. */
  readonly id = randomUUID();
  isConnected = true;
  /** Counts lost connections. Messages may have been lost with each. */
  disconnections = 0;
  readonly disconnectListeners = new Listeners();
  /** Called with the topic when an `ask` has no subscriber. */
  readonly noResponderListeners = new Listeners<[topic: string]>();
  private readonly splitter = new ChunkSplitter();
  private readonly denials: Denials;
  private readonly prefix: string;
  private readonly noResponderPrefix: string;
  private unconfirmedBytes = 0;
  private unflushedBytes = 0;
  private confirmed: Promise<unknown> = Promise.resolve();

  static async open({ nats, natsCredentials, cluster }: BusSettings, log: Log): Promise<Bus> {
    return new Bus(await connectToNats(nats, natsCredentials), cluster, log);
  }

  private constructor(
    private readonly connection: NatsConnection,
    readonly cluster: string,
    private readonly log: Log,
  ) {
    this.prefix = `sievecast.${cluster}.v${CLUSTER_VERSION}.`;
    this.noResponderPrefix = `${this.prefix}nobody.${this.id}.`;
    this.denials = new Denials(connection, log);
    this.subscribe(`${this.noResponderPrefix}>`, (notice) => {
      if (notice.headers?.code === 503)
        this.noResponderListeners.emit(notice.subject.slice(this.noResponderPrefix.length));
    });
    void this.watch();
  }

  /** What NATS's permissions deny this server, if anything. */
  get denial(): string | undefined {
    return this.denials.trouble;
  }

  /** Whether much of what was sent is still unconfirmed. */
  get hasBacklog(): boolean {
    return this.unconfirmedBytes > BACKLOG_BYTES;
  }

  async drained(): Promise<void> {
    await this.confirmed;
  }

  /** Does nothing while NATS is unreachable. */
  send<Message extends object>(topic: Topic, message: Message, reply?: string): void {
    if (!this.isConnected) return;
    const maxBytes = Math.min(this.connection.info?.max_payload ?? Infinity, LARGEST_PART_BYTES);
    for (const part of this.splitter.partsOf(message, maxBytes)) {
      this.connection.publish(this.prefix + topic, part, { reply });
      this.unflushedBytes += part.length;
    }
    if (this.unflushedBytes < CONFIRM_BYTES) return;
    const bytes = this.unflushedBytes;
    this.unflushedBytes = 0;
    this.unconfirmedBytes += bytes;
    const settle = (): number => (this.unconfirmedBytes -= bytes);
    this.confirmed = this.connection.flush().then(settle, settle);
  }

  /** Like `send`, but `noResponderListeners` are called if the topic has no subscriber. */
  ask<Message extends object>(topic: Topic, message: Message): void {
    this.send(topic, message, this.noResponderPrefix + topic);
  }

  /** Returns a function that stops listening. */
  listen<Message extends object>(topic: Topic, listener: (message: Message, bytes: number) => void): () => void {
    const joiner = new ChunkJoiner();
    return this.subscribe(this.prefix + topic, ({ data }) => {
      // An exception here would stop the NATS client from reading any more messages.
      try {
        const whole = data.length === 0 ? undefined : joiner.take(data);
        if (whole) listener(whole.message as Message, whole.bytes);
      } catch (error) {
        this.log.warn({ topic, err: error }, 'a message from NATS could not be read');
      }
    });
  }

  async close(): Promise<void> {
    const wasConnected = this.isConnected;
    this.isConnected = false;
    if (wasConnected) await waitAtMost(FLUSH_WITHIN_MS, this.connection.flush()).catch(() => {});
    await this.connection.close();
  }

  /** The NATS client drops a subscription that was denied, so this retries it. */
  private subscribe(subject: string, receive: (message: Msg) => void): () => void {
    let subscription: Subscription;
    let isWanted = true;
    const callback = (denial: Error | null, message: Msg): void =>
      denial ? this.denials.add('subscribe', subject, open) : receive(message);
    const open = (): void => {
      if (isWanted && (subscription?.isClosed() ?? true))
        subscription = this.connection.subscribe(subject, { callback });
    };
    open();
    return () => {
      isWanted = false;
      subscription.unsubscribe();
    };
  }

  private async watch(): Promise<void> {
    for await (const status of this.connection.status()) {
      if (status.type === 'error' && status.error.name === 'PermissionViolationError') {
        const { operation, subject } = status.error as PermissionViolationError;
        // The retry is an empty message, which listeners ignore.
        if (operation === 'publish') this.denials.add(operation, subject, () => this.connection.publish(subject));
      } else if (status.type === 'error') {
        this.log.error({ reason: status.error.message }, 'NATS reported an error');
      } else if (status.type === 'reconnect') {
        this.isConnected = true;
        this.log.info({}, 'NATS is back');
      } else if (status.type === 'disconnect' && this.isConnected) {
        this.isConnected = false;
        this.disconnections++;
        this.log.warn({}, 'NATS is away: trying again');
        this.disconnectListeners.emit();
      }
    }
    this.isConnected = false;
  }
}

const RETRY_MS = 1000;

/** The subjects that NATS's permissions deny. Each is retried until NATS allows it, as it may after a reload. */
class Denials {
  /** The number of denials for each operation, such as "publish to SUBJECT". */
  private readonly counts = new Map<string, number>();

  constructor(
    private readonly connection: NatsConnection,
    private readonly log: Log,
  ) {}

  get trouble(): string | undefined {
    const [first] = this.counts.keys();
    return first && `NATS does not let this server ${first}`;
  }

  add(operation: 'publish' | 'subscribe', subject: string, retry: () => void): void {
    const name = `${operation} to ${subject}`;
    const before = this.counts.get(name) ?? 0;
    this.counts.set(name, before + 1);
    if (before > 0) return;
    this.log.error({}, `NATS does not let this server ${name}: allow it in the permissions of its NATS user`);
    void this.retryUntilAllowed(name, retry);
  }

  private async retryUntilAllowed(name: string, retry: () => void): Promise<void> {
    for (;;) {
      await sleep(RETRY_MS, undefined, { ref: false });
      if (this.connection.isClosed()) return;
      const before = this.counts.get(name);
      retry();
      // NATS answers in order, so a new denial would arrive before the flush resolves.
      const isAnswered = await this.connection.flush().then(
        () => setImmediate(true),
        () => false,
      );
      if (isAnswered && this.counts.get(name) === before) break;
    }
    this.counts.delete(name);
    this.log.info({}, `NATS now lets this server ${name}`);
  }
}
