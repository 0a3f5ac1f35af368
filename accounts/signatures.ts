import { reasonOf } from '../persistence/failures.js';
import { WorkerCalls } from '../runtime/worker-calls.js';
import { SievecastError } from '../protocol/errors.js';
import type { NostrEvent } from './nip98.js';

/** A few seconds of work. */
export const MOST_WAITING_SIGNATURES = 1000;

/** Checks signatures in a thread that starts on first use: each takes milliseconds that frames cannot spare. */
export class Signatures {
  private thread?: WorkerCalls<NostrEvent>;
  private closed = false;

  async isValid(event: NostrEvent): Promise<boolean> {
    if (this.closed) throw new SievecastError('unavailable', 'the server is stopping');
    if (!this.thread || this.thread.ended) this.thread = new WorkerCalls('accounts/signature-worker.js');
    if (this.thread.backlog >= MOST_WAITING_SIGNATURES) {
      throw new SievecastError('rate_limited', `${MOST_WAITING_SIGNATURES} sign-ins are waiting already: try again`);
    }
    try {
      return await this.thread.call<boolean>(event);
    } catch (error) {
      throw new SievecastError('unavailable', `the signature check failed: ${reasonOf(error)}`);
    }
  }

  async close(): Promise<void> {
    this.closed = true;
    await this.thread?.stop();
  }
}
