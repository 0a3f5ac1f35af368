import { SievecastError } from '../../protocol/errors.js';
import { theLimit, type Limits } from '../../protocol/limits.js';
import { SerialQueue } from '../../runtime/serial-queue.js';
import type { Call } from './route.js';

/** Runs each address's costly requests one after another, so that a flood waits behind itself and not before others. */
export class AddressQueues {
  private readonly queues = new Map<string, SerialQueue>();

  constructor(private readonly limits: Limits) {}

  async run<Result>({ address, reply }: Pick<Call, 'address' | 'reply'>, job: () => Promise<Result>): Promise<Result> {
    const queue = this.queues.get(address) ?? new SerialQueue();
    if (queue.length >= this.limits.maxRequestsPerSecond) {
      const limit = theLimit(this.limits, 'maxRequestsPerSecond');
      throw new SievecastError('rate_limited', `this address has more requests waiting than ${limit}`);
    }
    this.queues.set(address, queue);
    try {
      return await queue.run(() => {
        if (!reply.isOpen) throw new SievecastError('invalid_request', 'the client left before its turn');
        return job();
      });
    } finally {
      if (queue.length === 0) this.queues.delete(address);
    }
  }
}
