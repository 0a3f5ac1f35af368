import type { ClientRequest } from '../../protocol/client-messages.js';

/** The requests that a Session has yet to take. nact's mailboxes have no bound, so they wait here instead. */
export class Inbox {
  private readonly waiting: { request: ClientRequest; bytes: number }[] = [];
  private bytes = 0;

  constructor(
    private readonly mostRequests: number,
    private readonly mostBytes: number,
  ) {}

  /** False if there is no room. */
  put(request: ClientRequest, bytes: number): boolean {
    if (this.waiting.length >= this.mostRequests || this.bytes + bytes > this.mostBytes) return false;
    this.waiting.push({ request, bytes });
    this.bytes += bytes;
    return true;
  }

  take(): ClientRequest | undefined {
    const first = this.waiting.shift();
    this.bytes -= first?.bytes ?? 0;
    return first?.request;
  }

  /** The requests of this type that stand first in line. */
  takeRun<Type extends ClientRequest['type']>(type: Type): (ClientRequest & { type: Type })[] {
    const run: (ClientRequest & { type: Type })[] = [];
    while (this.waiting[0]?.request.type === type) run.push(this.take() as ClientRequest & { type: Type });
    return run;
  }
}
