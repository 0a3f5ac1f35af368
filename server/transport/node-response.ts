import type { IncomingMessage, ServerResponse } from 'node:http';
import { HTTP_TIMEOUT_MS, type ResponseHead, type TransportResponse } from './transport.js';

/** An upload must bring this much before each timeout: 16 KB a second, as uWebSockets.js asks. */
const LEAST_PROGRESS_BYTES = 160 * 1024;
const NO_BYTES = new Uint8Array(0);

export class NodeResponse implements TransportResponse {
  private hasEnded = false;
  private endListener?: (isWhole: boolean) => void;
  private onDrain!: () => void;
  private unsentBytes = 0;
  private uploadDeadline?: NodeJS.Timeout;

  constructor(
    private readonly req: IncomingMessage,
    private readonly res: ServerResponse,
    private readonly release: () => void,
  ) {}

  onEnd(listener: (isWhole: boolean) => void): void {
    this.endListener = listener;
  }

  onData(listener: (chunk: Uint8Array, isLast: boolean) => void): void {
    let progress = 0;
    this.req.on('data', (chunk: Buffer) => {
      if (!this.hasEnded && (progress += chunk.length) >= LEAST_PROGRESS_BYTES) {
        progress = 0;
        this.awaitUpload();
      }
      listener(chunk, false);
    });
    this.req.on('end', () => {
      clearTimeout(this.uploadDeadline);
      listener(NO_BYTES, true);
    });
    this.awaitUpload();
  }

  pause(): void {
    clearTimeout(this.uploadDeadline);
    this.req.pause();
  }

  resume(): void {
    this.awaitUpload();
    this.req.resume();
  }

  start(head: ResponseHead, chunks: readonly Buffer[], onDrain: () => void): void {
    const { status, headers, length } = head;
    const isStream = length === Infinity;
    this.onDrain = onDrain;
    this.unsentBytes = chunks.length > 0 || isStream ? length! : 0;
    if (head.closesConnection) this.res.shouldKeepAlive = false;
    this.res.writeHead(status, length === undefined || isStream ? headers : { ...headers, 'Content-Length': length });
    if (!isStream) this.write(chunks);
  }

  endStream(): void {
    this.unsentBytes = 0;
    this.write([]);
  }

  write(chunks: readonly Buffer[]): void {
    const { res } = this;
    // Node counts a write that advances as activity, so this drops only a client that has stopped reading.
    res.setTimeout(HTTP_TIMEOUT_MS);
    for (const chunk of chunks) this.unsentBytes -= chunk.length;
    for (const chunk of chunks.slice(0, -1)) res.write(chunk);
    if (this.unsentBytes > 0) {
      return void res.write(chunks.at(-1), (error) => {
        if (error || this.hasEnded) return;
        res.setTimeout(0);
        this.onDrain();
      });
    }
    // Node reads and discards the rest of a body that was not wanted, which must not go on for ever.
    this.awaitUpload();
    res.end(chunks.at(-1), () => this.end(!this.req.socket.destroyed));
    if (res.socket && res.writableLength === 0) this.end(true);
  }

  abort(): void {
    const { socket, httpVersion } = this.req;
    this.end(false);
    // HTTP/1.0 has no chunks, so only a reset tells its client that a stream was cut short.
    if (httpVersion === '1.0' && !('encrypted' in socket)) socket.resetAndDestroy();
    else socket.destroy();
  }

  end(isWhole: boolean): void {
    if (this.hasEnded) return;
    this.hasEnded = true;
    if (!isWhole || this.req.complete) clearTimeout(this.uploadDeadline);
    this.release();
    this.endListener?.(isWhole);
  }

  private awaitUpload(): void {
    const { req } = this;
    clearTimeout(this.uploadDeadline);
    if (!req.complete) this.uploadDeadline = setTimeout(() => req.complete || this.abort(), HTTP_TIMEOUT_MS).unref();
  }
}
