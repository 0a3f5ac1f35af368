import type { HttpResponse } from '@btc-vision/uwebsockets.js';
import { STATUS_CODES } from 'node:http';
import type { ResponseHead, TransportResponse } from './transport.js';

/**
 * With its chunk header, a piece of this size fits the cork buffer. Past that buffer's end, `write` loses data when
 * the kernel's buffer is full.
 */
const STREAM_PIECE_BYTES = 16_000;

export class UwsResponse implements TransportResponse {
  private hasEnded = false;
  private endListener?: (isWhole: boolean) => void;
  private onDrain?: () => void;
  /** Infinity for a stream. */
  private length = 0;
  /** The chunks that are not written whole, and where in the body the first of them starts. */
  private unsent: Buffer[] = [];
  private unsentAt = 0;
  /** Whether the library may still be buffering a part of the stream. */
  private isBuffering = false;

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
      this.writeHead(head.status, head.headers);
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

  startStream(status: number, headers: Record<string, string>, onDrain: () => void): void {
    this.length = Infinity;
    this.onDrain = onDrain;
    this.res.cork(() => this.writeHead(status, headers));
    this.res.onWritable(() => {
      if (this.unsent.length > 0) this.write([]);
      // After true, the library would start a timeout that successful writes do not reset.
      return false;
    });
  }

  endStream(): void {
    this.end(true);
    this.res.cork(() => this.res.end());
  }

  write(chunks: readonly Buffer[]): void {
    this.unsent.push(...chunks);
    // A stream is written outside the library's callbacks, so that each piece has the cork buffer to itself.
    if (this.length === Infinity) setImmediate(() => this.writePieces());
    else this.res.cork(() => void this.tryWrite([]));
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

  private writeHead(status: number, headers: Record<string, string>): void {
    this.res.writeStatus(`${status} ${STATUS_CODES[status]}`);
    for (const [name, value] of Object.entries(headers)) this.res.writeHeader(name, value);
  }

  /**
   * Writes a stream's chunks until the library starts to buffer. It does not say when its buffer is empty again, so
   * single bytes are written until one gets through.
   */
  private writePieces(): void {
    const { res, unsent } = this;
    while (unsent.length > 0 && !this.hasEnded) {
      const piece = unsent[0].subarray(0, this.isBuffering ? 1 : STREAM_PIECE_BYTES);
      res.cork(() => (this.isBuffering = !res.write(piece)));
      unsent[0] = unsent[0].subarray(piece.length);
      if (this.isBuffering) return;
      if (unsent[0].length === 0) unsent.shift();
      if (unsent.length === 0) this.onDrain!();
    }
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
