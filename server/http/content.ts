import { Readable } from 'node:stream';
import { constants, createGzip } from 'node:zlib';
import { inSteps } from '../../graph/steps.js';
import type { Work } from '../../runtime/work.js';

const JSON_TYPE = 'application/json; charset=utf-8';
const CHUNK_LENGTH = 2 ** 16;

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
      .pipe(createGzip({ level: constants.Z_BEST_SPEED, chunkSize: CHUNK_LENGTH }))
      .toArray()
      .then((chunks: Buffer[]) => new Content(this.type, chunks));
    return this.compressed;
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

  end(text: string): Content {
    return new Content(JSON_TYPE, [...this.chunks, Buffer.from(this.pending + text)]);
  }
}
