import type { NatsConnection } from '@nats-io/transport-node';
import { setImmediate, setTimeout as sleep } from 'node:timers/promises';
import type { Log } from '../runtime/log.js';

const RETRY_MS = 1000;

/** The subjects that NATS's permissions deny. Each is tried again until NATS, reloaded, allows it. */
export class Denials {
  /** How often each was denied, by what it is called in a message. */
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
      // A denial comes ahead of the answer to this.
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
