/** Cuts a message of any size into parts that fit NATS's payload limit, and puts it together again. */
import { randomBytes } from 'node:crypto';

/** Sent as JSON, except `words`, which is sent as raw bytes. */
type Message = { words?: Uint32Array };

/** A part opens with its sender (8 bytes), then as u32: the message's number, the part's offset, and both lengths. */
const HEADER_BYTES = 24;
const SENDER_BYTES = 8;
const NO_WORDS = 0xffffffff;
/** A message that is still incomplete after this long is dropped: its sender has died. */
const ABANDONED_MS = 60_000;

export class ChunkSplitter {
  private readonly sender = randomBytes(SENDER_BYTES);
  private number = 0;

  *partsOf({ words, ...fields }: Message, maxBytes: number): Generator<Uint8Array> {
    const text = Buffer.from(JSON.stringify(fields));
    const raw = words ? Buffer.from(words.buffer, words.byteOffset, words.byteLength) : Buffer.alloc(0);
    const number = (this.number = (this.number + 1) >>> 0);
    const room = maxBytes - HEADER_BYTES;
    // The raw bytes go first, so that they arrive aligned.
    for (let offset = 0; offset < raw.length + text.length; offset += room) {
      const header = Buffer.allocUnsafe(HEADER_BYTES);
      this.sender.copy(header);
      [number, offset, words ? raw.length : NO_WORDS, text.length].forEach((value, at) =>
        header.writeUInt32LE(value, SENDER_BYTES + at * 4),
      );
      const inText = (at: number): number => Math.max(0, at - raw.length);
      const end = offset + room;
      yield Buffer.concat([header, raw.subarray(offset, end), text.subarray(inText(offset), inText(end))]);
    }
  }
}

interface PartialMessage {
  number: number;
  bytes: Buffer;
  filled: number;
  startedAt: number;
}

/** A sender's parts arrive in order, so a missing part means that the whole message is lost. */
export class ChunkJoiner {
  private readonly partials = new Map<string, PartialMessage>();

  /** Returns the message once its last part has arrived. Throws if `data` is not a valid part. */
  take(data: Uint8Array): { message: Message; bytes: number } | undefined {
    const part = Buffer.from(data.buffer, data.byteOffset, data.byteLength);
    const sender = part.toString('latin1', 0, SENDER_BYTES);
    const [number, offset, wordsField, textBytes] = [0, 1, 2, 3].map((at) => part.readUInt32LE(SENDER_BYTES + at * 4));
    const rawBytes = wordsField === NO_WORDS ? 0 : wordsField;
    const partial = offset === 0 ? this.begin(number, rawBytes + textBytes) : this.partials.get(sender);
    this.partials.delete(sender);
    if (partial?.number !== number || partial.filled !== offset) return undefined;
    const { bytes } = partial;
    partial.filled += part.copy(bytes, offset, HEADER_BYTES);
    if (partial.filled < bytes.length) return void this.partials.set(sender, partial);
    const message = JSON.parse(bytes.toString('utf8', rawBytes)) as Message;
    if (wordsField !== NO_WORDS) message.words = new Uint32Array(bytes.buffer, 0, rawBytes / 4);
    return { message, bytes: bytes.length };
  }

  private begin(number: number, length: number): PartialMessage {
    const now = performance.now();
    for (const [sender, { startedAt }] of this.partials)
      if (now - startedAt > ABANDONED_MS) this.partials.delete(sender);
    return { number, bytes: Buffer.allocUnsafeSlow(length), filled: 0, startedAt: now };
  }
}
