/** How much one client may use: events a second, and things at once. */
import { SievecastError } from '../protocol/errors.js';
import { theLimit, type Limits } from '../protocol/limits.js';
import { SerialQueue } from '../runtime/serial-queue.js';

/** Allows `perSecond` events a second, in bursts of up to as many. Times are milliseconds on a steady clock. */
export class TokenBucket {
  private tokens: number;

  constructor(
    private readonly perSecond: number,
    private filledAt: number = performance.now(),
  ) {
    this.tokens = perSecond;
  }

  /** Whether one more event is allowed. A costly one may count as several. */
  take(now: number = performance.now(), cost: number = 1): boolean {
    this.tokens = Math.min(this.perSecond, this.tokens + ((now - this.filledAt) * this.perSecond) / 1000);
    this.filledAt = now;
    if (this.tokens < cost) return false;
    this.tokens -= cost;
    return true;
  }
}

/** A bucket for each key. One that was left alone for a second is full and can be forgotten, which bounds memory. */
export class TokenBuckets {
  private recent = new Map<string, TokenBucket>();
  private earlier = new Map<string, TokenBucket>();
  private rotatedAt = -Infinity;

  constructor(private readonly perSecond: number) {}

  take(key: string, now: number = performance.now()): boolean {
    if (now - this.rotatedAt >= 1000) {
      [this.earlier, this.recent] = [this.recent, new Map()];
      this.rotatedAt = now;
    }
    let bucket = this.recent.get(key);
    if (!bucket) this.recent.set(key, (bucket = this.earlier.get(key) ?? new TokenBucket(this.perSecond, now)));
    return bucket.take(now);
  }
}

/** The limits on what one address may have at once, each with its refusal. */
const REFUSALS = {
  maxConnectionsPerAddress: ['limit_reached', 'open sockets from this address have reached'],
  maxHttpConnectionsPerAddress: ['limit_reached', 'requests under way from this address have reached'],
  maxRequestsPerSecond: ['rate_limited', 'this address has more requests waiting than'],
} as const;

/** Counts what each address has open or waiting, up to a limit. An address with nothing takes no memory. */
export class AddressQuota {
  total = 0;
  private readonly uses = new Map<string, { count: number; queue?: SerialQueue }>();

  constructor(
    private readonly limits: Limits,
    private readonly limit: keyof typeof REFUSALS = 'maxRequestsPerSecond',
  ) {}

  /** Throws if the address has no room for one more. */
  check(address: string): void {
    if ((this.uses.get(address)?.count ?? 0) < this.limits[this.limit]) return;
    const [code, words] = REFUSALS[this.limit];
    throw new SievecastError(code, `${words} ${theLimit(this.limits, this.limit)}`);
  }

  /** Counts one more, until the function that it returns is called. */
  add(address: string): () => void {
    const use = this.uses.get(address) ?? { count: 0 };
    this.uses.set(address, use);
    use.count++;
    this.total++;
    return () => {
      this.total--;
      if (--use.count === 0) this.uses.delete(address);
    };
  }

  /** Counts a job while it runs, or refuses it. */
  async during<Result>(address: string, job: () => Promise<Result>): Promise<Result> {
    this.check(address);
    const release = this.add(address);
    try {
      return await job();
    } finally {
      release();
    }
  }

  /** Like `during`, but an address's jobs run one at a time, so that a flood delays only its sender. */
  run<Result>(call: { address: string; reply: { isOpen: boolean } }, job: () => Promise<Result>): Promise<Result> {
    return this.during(call.address, () =>
      (this.uses.get(call.address)!.queue ??= new SerialQueue()).run(() => {
        if (!call.reply.isOpen) throw new SievecastError('invalid_request', 'the client left before its turn');
        return job();
      }),
    );
  }
}
