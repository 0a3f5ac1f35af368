import { setImmediate } from 'node:timers/promises';
import { ERROR_STATUS, type SievecastError } from '../../protocol/errors.js';
import type { Scheduler } from '../../runtime/scheduler.js';
import type { Work } from '../../runtime/work.js';
import type { TransportResponse } from '../transport/transport.js';
import { Content, type ContentStream } from './content.js';

/** The most bytes written in one go, so that a large reply to a fast client does not delay frames. */
const SLICE_BYTES = 256 * 1024;

/** One HTTP response. Once it has ended, or the client has gone, nothing here does anything. */
export class Reply {
  readonly headers: Record<string, string> = {};
  /** Set once the head is written. */
  status: number | undefined;
  /** Resolves with true when the reply has been handed over whole, and with false when the client has gone. */
  readonly ended: Promise<boolean>;
  private response: TransportResponse | undefined;
  private isPaused = false;
  private closesConnection = false;

  /** Make it before the handler returns. `headOnly` answers a HEAD request. */
  constructor(
    response: TransportResponse,
    private readonly headOnly: boolean = false,
  ) {
    this.response = response;
    this.ended = new Promise((resolve) => {
      response.onEnd((isWhole) => {
        this.response = undefined;
        resolve(isWhole);
      });
    });
  }

  get isOpen(): boolean {
    return this.response !== undefined;
  }

  /** Call before the handler returns. A chunk is valid only during the call. */
  onData(listener: (chunk: Uint8Array, isLast: boolean) => void): void {
    this.response?.onData(listener);
  }

  /** Stops reading the request's body, until `resume`. */
  pause(): void {
    if (!this.isPaused) this.response?.pause();
    this.isPaused = true;
  }

  resume(): void {
    if (this.isPaused) this.response?.resume();
    this.isPaused = false;
  }

  /** Sends as fast as the client reads. What it has not read stays in `content`, and is not copied. */
  send(status: number, content?: Content, scheduler?: Scheduler): void {
    const { response, headers, closesConnection } = this;
    if (!response || this.status !== undefined) return;
    this.status = status;
    this.resume();
    if (content) headers['Content-Type'] = content.type;
    const chunks = content && !this.headOnly ? content.chunks.filter(({ length }) => length > 0) : [];
    const first = takeSlice(chunks, scheduler ? SLICE_BYTES : Infinity);
    response.start({ status, headers, length: content?.length, closesConnection }, first, () => {
      scheduler?.run(this.writeSlice(chunks)).catch(() => this.abort());
    });
  }

  /** Sends a body of unknown length. It takes each chunk only when the network has taken the one before. */
  async stream({ type, chunks }: ContentStream): Promise<void> {
    this.headers['Content-Type'] = type;
    if (!this.response || this.headOnly) return this.send(200);
    this.status = 200;
    let proceed = (): void => {};
    void this.ended.then(() => proceed());
    const head = { status: this.status, headers: this.headers, length: Infinity, closesConnection: false };
    this.response.start(head, [], () => proceed());
    for await (const chunk of chunks) {
      if (this.isOpen && chunk.length > 0) {
        await new Promise<void>((resolve) => {
          proceed = resolve;
          this.response!.write([chunk]);
        });
      }
      // A fast client and a stream that never waits would otherwise keep the event loop from turning.
      await setImmediate();
      if (!this.isOpen) return;
    }
    this.response?.endStream();
  }

  /**
   * Answers a request or an upgrade with `{error, message, field?}` and the error's status. If a head has been sent
   * already, it drops the connection, so that the client cannot take a part of the body for all of it.
   */
  refuse({ code, message, field }: SievecastError): void {
    if (this.status !== undefined) return this.abort();
    const status = ERROR_STATUS[code];
    if (status === 401) this.headers['WWW-Authenticate'] = 'Bearer, Nostr';
    if (code === 'rate_limited' || status === 503) this.headers['Retry-After'] = '1';
    this.send(status, Content.json({ error: code, message, field }));
  }

  /** Ends the connection with this reply. */
  closeAfterwards(): void {
    this.closesConnection = true;
  }

  /** Drops the connection. */
  abort(): void {
    this.response?.abort();
  }

  // eslint-disable-next-line require-yield
  private *writeSlice(chunks: Buffer[]): Work<void> {
    this.response?.write(takeSlice(chunks, SLICE_BYTES));
  }
}

function takeSlice(chunks: Buffer[], maxBytes: number): Buffer[] {
  let count = 0;
  for (let bytes = 0; count < chunks.length && bytes < maxBytes; count++) bytes += chunks[count].length;
  return chunks.splice(0, count);
}
