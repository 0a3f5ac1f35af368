import { STATUS_CODES } from 'node:http';
import type { Scheduler } from '../../runtime/scheduler.js';
import type { Work } from '../../runtime/work.js';
import { ERROR_STATUS, type SievecastError } from '../../protocol/errors.js';
import type { HttpResponse } from '../transport/uws.js';
import { Content } from './content.js';

/** Written at a time. A client that reads at once would otherwise hold up the frames for a whole large reply. */
const BYTES_A_SLICE = 256 * 1024;

/** One HTTP response. uWebSockets.js throws when an ended or aborted one is touched; here that does nothing. */
export class Reply {
  readonly headers: Record<string, string> = {};
  /** Set once the head is written. */
  status: number | undefined;
  /** Resolves with true when the reply has been handed over whole, and with false when the client has gone. */
  readonly ended: Promise<boolean>;
  private res: HttpResponse | undefined;
  private markEnded!: (isWhole: boolean) => void;
  private isPaused = false;

  /** Make it before the handler returns. `headOnly` answers a HEAD request. */
  constructor(
    res: HttpResponse,
    private readonly headOnly: boolean = false,
  ) {
    this.res = res;
    this.ended = new Promise((resolve) => (this.markEnded = resolve));
    res.onAborted(() => this.forget(false));
  }

  get isOpen(): boolean {
    return this.res !== undefined;
  }

  /** Call before the handler returns. A chunk is valid only during the call. */
  onData(listener: (chunk: ArrayBuffer, isLast: boolean) => void): void {
    this.res?.onData(listener);
  }

  /** Leaves the rest of the request with the client, until `resume`. */
  pause(): void {
    if (!this.isPaused) this.res?.pause();
    this.isPaused = true;
  }

  resume(): void {
    if (this.isPaused) this.res?.resume();
    this.isPaused = false;
  }

  /** Sends as fast as the client reads. What it has not read stays in `content`, and is not copied. */
  send(status: number, content?: Content, scheduler?: Scheduler): void {
    const { res } = this;
    if (!res || this.status !== undefined) return;
    this.status = status;
    this.resume();
    res.cork(() => {
      res.writeStatus(`${status} ${STATUS_CODES[status]}`);
      for (const [name, value] of Object.entries(this.headers)) res.writeHeader(name, value);
      if (content) res.writeHeader('Content-Type', content.type);
      if (content && content.length > 0 && !this.headOnly) {
        this.writeBody(res, content, scheduler);
      } else {
        this.forget(true);
        res.endWithoutBody(content?.length);
      }
    });
  }

  /** Answers a request or an upgrade with `{error, message, field?}` and the error's status. */
  refuse({ code, message, field }: SievecastError): void {
    const status = ERROR_STATUS[code];
    if (status === 401) this.headers['WWW-Authenticate'] = 'Bearer, Nostr';
    if (code === 'rate_limited' || status === 503) this.headers['Retry-After'] = '1';
    this.send(status, Content.json({ error: code, message, field }));
  }

  /** Accepts an upgrade, unless the client has gone meanwhile. Returns whether it did. */
  upgrade(...handshake: Parameters<HttpResponse['upgrade']>): boolean {
    const { res } = this;
    if (!res) return false;
    this.forget(true);
    res.cork(() => res.upgrade(...handshake));
    return true;
  }

  /** Drops the connection. */
  abort(): void {
    const { res } = this;
    this.forget(false);
    res?.close();
  }

  /** With no scheduler, there is no pause but for the client. */
  private writeBody(res: HttpResponse, content: Content, scheduler?: Scheduler): void {
    const write = (): boolean => {
      const outcome = this.writeOn(res, content, scheduler ? BYTES_A_SLICE : Infinity);
      if (outcome === 'paused') scheduler!.run(this.writeRest(res, content)).catch(() => this.abort());
      return outcome !== 'blocked';
    };
    write();
    if (this.isOpen) res.onWritable(write);
  }

  private *writeRest(res: HttpResponse, content: Content): Work<void> {
    for (let isPaused = true; isPaused && this.isOpen; yield) {
      // One cork a slice, and none in `onWritable`: with a cork around each write, a reply over TLS stalls.
      res.cork(() => (isPaused = this.writeOn(res, content, BYTES_A_SLICE) === 'paused'));
    }
  }

  /** Writes from where the client has got to. It is blocked if the client must read more first. */
  private writeOn(res: HttpResponse, content: Content, mostBytes: number): 'done' | 'paused' | 'blocked' {
    if (!this.isOpen) return 'done';
    let skip = res.getWriteOffset();
    for (const chunk of content.chunks) {
      if (mostBytes <= 0) return 'paused';
      if (skip < chunk.length) {
        const [isWritten, isDone] = res.tryEnd(chunk.subarray(skip), content.length);
        if (isDone) this.forget(true);
        if (!this.isOpen) break;
        if (!isWritten) return 'blocked';
        mostBytes -= chunk.length - skip;
      }
      skip = Math.max(0, skip - chunk.length);
    }
    return 'done';
  }

  private forget(isWhole: boolean): void {
    this.res = undefined;
    this.markEnded(isWhole);
  }
}
