import type { HttpResponse } from '@btc-vision/uwebsockets.js';
import { STATUS_CODES } from 'node:http';
import type { ResponseHead, TransportResponse } from './transport.js';

export class UwsResponse implements TransportResponse {
  private hasEnded = false;
  private endListener?: (isWhole: boolean) => void;
  private onDrain?: () => void;
  private length = 0;
  /** The chunks that are not written whole, and where in the body the first of them starts. */
  private unsent: Buffer[] = [];
  private unsentAt = 0;

  constructor(private readonly res: HttpResponse) {}

  onEnd(listener: (isWhole: boolean) => void): void {
    this.endListener = listener;
    this.res.onAborted(() => this.end(false));
  }

  onData(listener: (chunk: Uint8Array, isLast: boolean) => void): void {
    this.res.onData((chunk, isLast) => listener(new Uint8Array(chunk), isLast));
  }

  pause(): void {
    this.res.pause();
  }

  resume(): void {
    this.res.resume();
  }

  start(head: ResponseHead, chunks: readonly Buffer[], onDrain: () => void): void {
    const { res } = this;
    this.length = head.length ?? 0;
    this.onDrain = onDrain;
    res.cork(() => {
      res.writeStatus(`${head.status} ${STATUS_CODES[head.status]}`);
      for (const [name, value] of Object.entries(head.headers)) res.writeHeader(name, value);
      if (chunks.length > 0 && !head.closesConnection) return void this.tryWrite(chunks);
      this.end(true);
      if (chunks.length > 0) return void res.end(Buffer.concat(chunks), true);
      // Given the length itself, 20.30 would wait for that body, and drop the connection at its next request.
      if (head.length !== undefined) res.writeHeader('Content-Length', String(head.length));
      res.endWithoutBody();
    });
    // No cork in here: with one around each write, a reply over TLS stalls.
    if (!this.hasEnded) res.onWritable(() => this.unsent.length === 0 || this.tryWrite([]));
  }

  write(chunks: readonly Buffer[]): void {
    this.res.cork(() => void this.tryWrite(chunks));
  }

  abort(): void {
    this.end(false);
    this.res.close();
  }

  end(isWhole: boolean): void {
    if (this.hasEnded) return;
    this.hasEnded = true;
    this.endListener?.(isWhole);
  }

  /** Writes what the socket takes without buffering. Returns false if the client must read more first. */
  private tryWrite(chunks: readonly Buffer[]): boolean {
    const { res, unsent } = this;
    unsent.push(...chunks);
    while (unsent.length > 0) {
      const rest = unsent[0].subarray(res.getWriteOffset() - this.unsentAt);
      const [isWritten, isDone] = res.tryEnd(rest, this.length);
      if (isDone) this.end(true);
      if (this.hasEnded) return true;
      if (!isWritten) return false;
      this.unsentAt += unsent.shift()!.length;
    }
    this.onDrain!();
    return true;
  }
}
