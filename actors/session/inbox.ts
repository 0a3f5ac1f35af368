import type { Lease } from '../../live/memory-budget.js';
import type { ClientRequest } from '../../protocol/client-messages.js';
import type { SievecastError } from '../../protocol/errors.js';

export type Ping = ClientRequest & { type: 'ping' | 'bare ping' };

/** A parsed request takes about this many times its length. */
const HEAP_BYTES_A_BYTE = 3;
/** The budget counts shorter messages too, but refuses none. */
const LARGE_MESSAGE_BYTES = 4096;

/** A ping with a `request_id` marks a place among the replies. One without only asks whether the server is there. */
export function isKeepAlive(request: ClientRequest): request is Ping {
  return (request.type === 'ping' || request.type === 'bare ping') && request.request_id === undefined;
}

/** The requests that a Session has yet to take. nact's mailboxes have no bound, so they wait here instead. */
export class Inbox {
  private waiting: { request: ClientRequest; bytes: number }[] = [];
  private bytes = 0;

  constructor(
    private readonly mostRequests: number,
    private readonly mostBytes: number,
    private readonly lease: Lease,
  ) {}

  get hasKeepAlives(): boolean {
    return this.waiting.some(({ request }) => isKeepAlive(request));
  }

  /** False if there is no room. A request that the memory budget has no room for waits as its refusal. */
  put(request: ClientRequest, bytes: number): boolean {
    if (this.waiting.length >= this.mostRequests || this.bytes + bytes > this.mostBytes) return false;
    try {
      this.lease[bytes > LARGE_MESSAGE_BYTES ? 'reserve' : 'count']({ heap: (this.bytes + bytes) * HEAP_BYTES_A_BYTE });
    } catch (error) {
      [request, bytes] = [{ type: 'refused', error: error as SievecastError, request_id: request.request_id }, 0];
    }
    this.waiting.push({ request, bytes });
    this.bytes += bytes;
    return true;
  }

  /** The request still counts towards the budget until the next is asked for. */
  take(): ClientRequest | undefined {
    this.lease.count({ heap: this.bytes * HEAP_BYTES_A_BYTE });
    return this.shift();
  }

  /** The requests of this type that stand first in line. */
  takeRun<Type extends ClientRequest['type']>(type: Type): (ClientRequest & { type: Type })[] {
    const run: (ClientRequest & { type: Type })[] = [];
    while (this.waiting[0]?.request.type === type) run.push(this.shift() as ClientRequest & { type: Type });
    return run;
  }

  takeKeepAlives(): Ping[] {
    const pings = this.waiting.filter(({ request }) => isKeepAlive(request));
    this.waiting = this.waiting.filter(({ request }) => !isKeepAlive(request));
    for (const { bytes } of pings) this.bytes -= bytes;
    return pings.map(({ request }) => request as Ping);
  }

  private shift(): ClientRequest | undefined {
    const first = this.waiting.shift();
    this.bytes -= first?.bytes ?? 0;
    return first?.request;
  }
}
