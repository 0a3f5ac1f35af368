import { open, stat } from 'node:fs/promises';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { GraphError } from '../graph/records.js';
import type { ReadOptions } from './options.js';

/** One chunk takes a few milliseconds to parse, which is how long a reload can delay a frame. */
export const CHUNK_BYTES = 2 ** 16;

const CAUSES: Record<string, string> = {
  ENOENT: 'there is no such file',
  EACCES: 'there is no permission to read it',
  Z_BUF_ERROR: 'the gzip data is cut short',
  Z_DATA_ERROR: 'the gzip data is damaged',
};

/** Rewrites a system or zlib error as a message for the user. Other errors are returned unchanged. */
export function toUserError(error: unknown): unknown {
  const { code, message } = error as NodeJS.ErrnoException;
  return code === undefined ? error : new GraphError(CAUSES[code] ?? message);
}

/** A file, or an entry of an archive, to be read. */
export interface Source {
  /** The path that messages show. */
  path: string;
  /** The path within its folder or archive, separated by `/`. */
  name: string;
  /** Its size as it is stored, where that is known. */
  size?: number;
  /** May be called only once. */
  bytes(): AsyncIterable<Buffer>;
  /** Reports progress. Called after each chunk is processed. */
  report?(): void;
}

export interface Bytes {
  /** The first bytes: enough to detect the format, even if a pipe delivers small chunks. */
  head: Buffer;
  /** From the start, the head included. */
  all: AsyncIterable<Buffer>;
  /** Releases the source, whether or not it was read to the end. */
  close(): Promise<unknown>;
}

async function withHead(chunks: AsyncIterable<Buffer>): Promise<Bytes> {
  const rest = chunks[Symbol.asyncIterator]();
  let head: Buffer = Buffer.alloc(0);
  while (head.length < 1024) {
    const next = await rest.next();
    if (next.done) break;
    head = head.length === 0 ? next.value : Buffer.concat([head, next.value]);
  }
  async function* all(): AsyncGenerator<Buffer> {
    yield head;
    yield* { [Symbol.asyncIterator]: () => rest };
  }
  return { head, all: all(), close: async () => rest.return?.() };
}

/** Counts bytes against the limit: those of one file, or of all the entries of an archive. */
export class ByteBudget {
  private spent = 0;

  constructor(private readonly limit: number = Infinity) {}

  async *count(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    for await (const chunk of chunks) {
      this.spend(chunk.length);
      yield chunk;
    }
  }

  spend(bytes: number): void {
    if ((this.spent += bytes) <= this.limit) return;
    throw new GraphError(`the file is larger than the limit of ${this.limit} bytes (--max-file-bytes)`);
  }
}

/** A source's bytes, decompressed if they are gzip, and counted against `budget`. */
export async function unpacked(source: Source, budget: ByteBudget): Promise<Bytes> {
  const stored = await withHead(source.bytes());
  if (stored.head[0] !== 0x1f || stored.head[1] !== 0x8b) return { ...stored, all: budget.count(stored.all) };
  // Errors reach the reader of the output stream, so the callback is empty.
  const gunzipped = pipeline(Readable.from(stored.all), createGunzip({ chunkSize: CHUNK_BYTES }), () => {});
  try {
    const { head, all, close } = await withHead(budget.count(gunzipped));
    return { head, all, close: () => close().finally(stored.close) };
  } catch (error) {
    await stored.close();
    throw error;
  }
}

/** A file on disk. It is read once from start to end, so it may be a pipe. */
export function fileSource(path: string, name: string, { onProgress, isReload }: ReadOptions): Source {
  let [read, size] = [0, 0];
  const report = (done: boolean = false): void => onProgress?.({ path, bytes: read, totalBytes: size, done });
  async function* bytes(): AsyncGenerator<Buffer> {
    const file = await open(path);
    try {
      const before = await file.stat();
      size = before.size;
      for (;;) {
        // Sized to the file, because a folder may hold thousands of small notes.
        const buffer = Buffer.allocUnsafe(size > 0 ? Math.min(CHUNK_BYTES, size) : CHUNK_BYTES);
        const { bytesRead } = await file.read(buffer, 0, buffer.length, null);
        if (bytesRead === 0) break;
        read += bytesRead;
        yield buffer.subarray(0, bytesRead);
      }
      const after = isReload && before.isFile() ? await stat(path) : undefined;
      if (after && (after.mtimeMs !== before.mtimeMs || after.size !== read)) {
        throw new GraphError('the file changed while it was read');
      }
    } finally {
      await file.close();
      report(true);
    }
  }
  return { path, name, bytes, report };
}

/** Reads all the bytes into one buffer. Throws `refusal` if there are more than `maxBytes`. */
export async function readWhole(chunks: AsyncIterable<Buffer>, maxBytes: number, refusal: Error): Promise<Buffer> {
  const held: Buffer[] = [];
  let length = 0;
  for await (const chunk of chunks) {
    if ((length += chunk.length) > maxBytes) throw refusal;
    held.push(chunk);
  }
  return Buffer.concat(held);
}

export function bufferSource(path: string, content: Buffer): Source {
  async function* bytes(): AsyncGenerator<Buffer> {
    yield* chunksOf(content);
  }
  return { path, name: path, size: content.length, bytes };
}

export function* chunksOf(bytes: Buffer): Generator<Buffer> {
  for (let at = 0; at < bytes.length; at += CHUNK_BYTES) yield bytes.subarray(at, at + CHUNK_BYTES);
}
