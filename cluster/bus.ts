import type { NatsConnection } from '@nats-io/transport-node';
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Log } from '../runtime/log.js';
import { connectToNats } from './connect.js';
import type { NatsCredentials } from './credentials.js';
import { CLUSTER_VERSION, type Topic } from './messages.js';
import { Unwrapper, Wrapper } from './chunks.js';

export interface BusSettings {
  /** One URL, or several of one NATS cluster with commas between. */
  nats: string;
  natsCredentials?: NatsCredentials;
  cluster: string;
}

const LARGEST_PART_BYTES = 2 ** 20;
/** NATS is asked to confirm what it has read after this much, and is behind with this much unconfirmed. */
const CONFIRM_BYTES = 2 ** 20;
const BACKLOG_BYTES = 8 * 2 ** 20;
const LAST_WORDS_MS = 1000;

/** One cluster's subjects on one NATS connection. A message is of any size, and arrives whole or not at all. */
export class Bus {
  /** Names this server until it stops. */
  readonly id = randomUUID();
  isConnected = true;
  /** Messages may have been lost each time that this grew. */
  disconnections = 0;
  readonly disconnectListeners = new Set<() => void>();
  /** Told of a topic that `ask` found nobody listening to. */
  readonly nobodyListeners = new Set<(topic: string) => void>();
  private readonly wrapper = new Wrapper();
  private readonly prefix: string;
  private readonly nobodyPrefix: string;
  private unconfirmedBytes = 0;
  private unaskedBytes = 0;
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
    this.nobodyPrefix = `${this.prefix}nobody.${this.id}.`;
    connection.subscribe(`${this.nobodyPrefix}>`, {
      callback: (error, notice) => {
        if (error || notice.headers?.code !== 503) return;
        for (const listener of this.nobodyListeners) listener(notice.subject.slice(this.nobodyPrefix.length));
      },
    });
    void this.watch();
  }

  /** Whether NATS has yet to read much of what was sent. */
  get hasBacklog(): boolean {
    return this.unconfirmedBytes > BACKLOG_BYTES;
  }

  async drained(): Promise<void> {
    await this.confirmed;
  }

  /** Does nothing while NATS is away. */
  send<Said extends object>(topic: Topic, message: Said, reply?: string): void {
    if (!this.isConnected) return;
    const mostBytes = Math.min(this.connection.info?.max_payload ?? Infinity, LARGEST_PART_BYTES);
    for (const part of this.wrapper.partsOf(message, mostBytes)) {
      this.connection.publish(this.prefix + topic, part, { reply });
      this.unaskedBytes += part.length;
    }
    if (this.unaskedBytes < CONFIRM_BYTES) return;
    const bytes = this.unaskedBytes;
    this.unaskedBytes = 0;
    this.unconfirmedBytes += bytes;
    const settle = (): number => (this.unconfirmedBytes -= bytes);
    this.confirmed = this.connection.flush().then(settle, settle);
  }

  /** Like `send`, but NATS says at once if nobody listens. */
  ask<Said extends object>(topic: Topic, message: Said): void {
    this.send(topic, message, this.nobodyPrefix + topic);
  }

  /** Returns a function that stops listening. */
  listen<Heard extends object>(topic: Topic, listener: (message: Heard, bytes: number) => void): () => void {
    const unwrapper = new Unwrapper();
    const subscription = this.connection.subscribe(this.prefix + topic, {
      callback: (refusal, part) => {
        // A refusal shows among the connection's errors, and a throw from here would end all reading.
        try {
          const whole = refusal ? undefined : unwrapper.take(part.data);
          if (whole) listener(whole.message as Heard, whole.bytes);
        } catch (error) {
          this.log.warn({ topic, err: error }, 'a message from NATS could not be read');
        }
      },
    });
    return () => subscription.unsubscribe();
  }

  async close(): Promise<void> {
    const wasConnected = this.isConnected;
    this.isConnected = false;
    if (wasConnected) {
      await Promise.race([this.connection.flush().catch(() => {}), sleep(LAST_WORDS_MS, undefined, { ref: false })]);
    }
    await this.connection.close();
  }

  private async watch(): Promise<void> {
    for await (const status of this.connection.status()) {
      if (status.type === 'error') {
        this.log.error({ reason: status.error.message }, 'NATS reported an error');
      } else if (status.type === 'reconnect') {
        this.isConnected = true;
        this.log.info({}, 'NATS is back');
      } else if (status.type === 'disconnect' && this.isConnected) {
        this.isConnected = false;
        this.disconnections++;
        this.log.warn({}, 'NATS is away: trying again');
        for (const listener of this.disconnectListeners) listener();
      }
    }
    this.isConnected = false;
  }
}
