import { SievecastError } from '../../protocol/errors.js';
import { theLimit, type Limits } from '../../protocol/limits.js';
import type { Reply } from './reply.js';

/** Bounds the HTTP connections that have a request under way. The transport sees to those that are idle. */
export class OpenRequests {
  private count = 0;
  private readonly countByAddress = new Map<string, number>();

  constructor(private readonly limits: Limits) {}

  /** Counts the request until its reply has ended, or refuses it. */
  add(address: string, reply: Reply): void {
    const { limits, countByAddress } = this;
    const own = countByAddress.get(address) ?? 0;
    if (this.count >= limits.maxHttpConnections) {
      const limit = theLimit(limits, 'maxHttpConnections');
      throw new SievecastError('limit_reached', `requests under way have reached ${limit}`);
    }
    if (own >= limits.maxHttpConnectionsPerAddress) {
      const limit = theLimit(limits, 'maxHttpConnectionsPerAddress');
      throw new SievecastError('limit_reached', `requests under way from this address have reached ${limit}`);
    }
    this.count++;
    countByAddress.set(address, own + 1);
    void reply.ended.then(() => {
      this.count--;
      const others = countByAddress.get(address)! - 1;
      if (others > 0) countByAddress.set(address, others);
      else countByAddress.delete(address);
    });
  }
}
