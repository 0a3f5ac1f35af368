import { once } from 'node:events';
import { Readable } from 'node:stream';
import { constants, createGzip } from 'node:zlib';
import { inSteps, type Work } from '../../runtime/work.js';

const JSON_TYPE = 'application/json; charset=utf-8';
const CHUNK_LENGTH = 2 ** 16;
const GZIP_OPTIONS = { level: constants.Z_BEST_SPEED, chunkSize: CHUNK_LENGTH };
/** A stream that ends within this many bytes is sent as one `Content`, with its length. */
const READ_AHEAD_BYTES = 2 ** 20;

/** The body of a reply. Any number of replies may share one, and then share its compressed form too. */
export class Content {
  readonly length: number;
  private compressed: Promise<Content> | undefined;

  constructor(
    readonly type: string,
    readonly chunks: readonly Buffer[],
    readonly etag?: string,
  ) {
    this.length = chunks.reduce((sum, chunk) => sum + chunk.length, 0);
  }

  static json(value: unknown): Content {
    return new Content(JSON_TYPE, [Buffer.from(JSON.stringify(value))]);
  }

  /** Compresses on zlib's own threads. */
  gzipped(): Promise<Content> {
    this.compressed ??= Readable.from(this.chunks)
      .pipe(createGzip(GZIP_OPTIONS))
      .toArray()
      .then((chunks: Buffer[]) => new Content(this.type, chunks));
    return this.compressed;
  }
}

/** The body of one reply, made only as fast as its client reads. A chunk may be empty, and must not be reused. */
export class ContentStream {
  constructor(
    readonly type: string,
    readonly chunks: AsyncIterable<Buffer>,
  ) {}

  /**
   * Reads the start of the stream, so that an early error can still be a refusal. Returns all of a short stream, or
   * a stream to send in place of this one. The iterator is ended as soon as `replyEnded` resolves.
   */
  async readAhead(replyEnded: Promise<unknown>): Promise<Content | ContentStream> {
    const iterator = this.chunks[Symbol.asyncIterator]();
    let isWanted = true;
    replyEnded.then(() => ((isWanted = false), iterator.return?.())).catch(() => {});
    const first: Buffer[] = [];
    for (let bytes = 0; isWanted && bytes <= READ_AHEAD_BYTES;) {
      const { done, value } = await iterator.next();
      if (done) return new Content(this.type, first);
      if (value.length > 0) first.push(value);
      bytes += value.length;
    }
    async function* all(): AsyncGenerator<Buffer> {
      while (first.length > 0) yield first.shift()!;
      yield* { [Symbol.asyncIterator]: () => ({ next: () => iterator.next() }) };
    }
    return new ContentStream(this.type, all());
  }

  gzipped(): ContentStream {
    return new ContentStream(this.type, gzipChunks(this.chunks));
  }
}

/** Yields once for each chunk that it takes. A pipe would read ahead of the client. */
async function* gzipChunks(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const output: Buffer[] = [];
  const gzip = createGzip(GZIP_OPTIONS).on('data', (chunk: Buffer) => output.push(chunk));
  try {
    for await (const chunk of chunks) {
      await new Promise((resolve) => gzip.write(chunk, resolve));
      yield Buffer.concat(output.splice(0));
    }
    await once(gzip.end(), 'end');
    yield Buffer.concat(output);
  } finally {
    gzip.destroy();
  }
}

/** Builds JSON that is too long to make in one go, or to hold as one string. */
export class JsonWriter {
  private readonly chunks: Buffer[] = [];
  private pending = '';

  write(text: string): void {
    this.pending += text;
    if (this.pending.length < CHUNK_LENGTH) return;
    this.chunks.push(Buffer.from(this.pending));
    this.pending = '';
  }

  /** Writes a list. `jsonAt` returns undefined where there is no item. */
  *writeList(count: number, jsonAt: (at: number) => string | undefined): Work<void> {
    let separator = '';
    this.write('[');
    yield* inSteps(count, (at) => {
      const json = jsonAt(at);
      if (json === undefined) return;
      this.write(separator + json);
      separator = ',';
    });
    this.write(']');
  }

  /** Writes plain data, and takes each object or list apart down to this depth, so that no long text is made. */
  *writeValue(value: unknown, depth: number): Work<void> {
    if (depth === 0 || typeof value !== 'object' || value === null) return this.write(JSON.stringify(value));
    const isList = Array.isArray(value);
    this.write(isList ? '[' : '{');
    for (const [at, key] of Object.keys(value).entries()) {
      this.write((at > 0 ? ',' : '') + (isList ? '' : `${JSON.stringify(key)}:`));
      yield* this.writeValue((value as Record<string, unknown>)[key], depth - 1);
      if (at % 64 === 63) yield;
    }
    this.write(isList ? ']' : '}');
  }

  end(text: string): Content {
    return new Content(JSON_TYPE, [...this.chunks, Buffer.from(this.pending + text)]);
  }
}
