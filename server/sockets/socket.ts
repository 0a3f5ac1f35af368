import type { ClientSocket } from '../../broadcast/socket.js';
import { CLOSE_CODE } from '../../protocol/errors.js';
import { theLimit, type Limits } from '../../protocol/limits.js';
import { TokenBucket } from '../quotas.js';
import type { SocketEvents, TransportSocket } from '../transport/transport.js';

/** What an endpoint does with one open socket. */
export interface SocketListener {
  /** `message` is valid only during the call. */
  onMessage(message: ArrayBuffer, isBinary: boolean): void;
  onClose(): void;
}

export type SizeLimit = 'maxMessageBytes' | 'maxPublishBytes';

/** What all sockets share. */
export interface SocketPool {
  limits: Limits;
  /** Frames between two probes: about a second's worth. */
  framesPerProbe: number;
  sentBytes: number;
}

/** Far above any backlog that the server makes by itself: a frame of a whole large view. */
const MAX_BUFFERED_BYTES = 2 ** 28;
/** Even a refusal costs time, so a socket that sends this many times its limit is closed. */
const FLOOD_FACTOR = 100;
const PROBE = 'read?';
/** A text shorter than this goes as one WebSocket frame. */
const UNFRAGMENTED_BYTES = 256 * 1024;
const MAX_QUEUED_BEHIND_TEXT = 1000;
const LONGEST_REASON_BYTES = 120;
const DRAINED = Promise.resolve();

/** Cuts a reason to fit a close frame, at a character boundary. */
function shortened(reason: string): string {
  return reason.slice(0, new TextEncoder().encodeInto(reason, new Uint8Array(LONGEST_REASON_BYTES)).read);
}

/**
 * One WebSocket, with its limits, backpressure and health. Once it has closed, nothing here does anything.
 *
 * The kernel and the network hold megabytes that the send buffer does not show. So a ping follows about every second
 * of frames, and a client that has not answered it a second of frames later is behind.
 */
export class Socket implements ClientSocket {
  hasBacklog = false;
  private answersProbes = false;
  private isProbing = false;
  private framesSinceProbe = 0;
  private heardAt = performance.now();
  private behindSince?: number;
  private onDrained: (() => void)[] = [];
  private firstParts: Uint8Array[] = [];
  /** Set while a long text is being sent in fragments: the messages that must wait for its end. */
  private queuedBehindText?: (Uint8Array | string)[];

  constructor(
    private ws: TransportSocket | undefined,
    private readonly pool: SocketPool,
  ) {}

  get isOpen(): boolean {
    return this.ws !== undefined;
  }

  get isBehind(): boolean {
    return (
      this.hasBacklog || (this.isProbing && this.answersProbes && this.framesSinceProbe >= this.pool.framesPerProbe)
    );
  }

  /** A message sent now would wait here. */
  get isCongested(): boolean {
    return this.hasBacklog || (this.queuedBehindText?.length ?? 0) >= MAX_QUEUED_BEHIND_TEXT;
  }

  send(message: Uint8Array | string): void {
    if (!this.ws) return;
    if (this.queuedBehindText)
      this.queuedBehindText.push(typeof message === 'string' ? message : Uint8Array.from(message));
    else this.recordSend(this.ws.send(message, typeof message !== 'string'), message.length);
  }

  sendFrame(frame: Uint8Array): void {
    if (!this.ws) return;
    this.recordSend(this.ws.send(frame, true), frame.length);
    // The first probe goes early, to learn whether this client answers pings at all.
    const isDue = ++this.framesSinceProbe >= this.pool.framesPerProbe || !this.answersProbes;
    if (isDue && !this.isProbing) this.probe();
  }

  sendTextPart(utf8: Uint8Array, isLast: boolean): void {
    const { ws, queuedBehindText } = this;
    if (!ws) return;
    if (queuedBehindText) {
      this.recordSend(ws.sendFragment(utf8, isLast ? 'last' : 'middle'), utf8.length);
      if (!isLast) return;
      this.queuedBehindText = undefined;
      for (const message of queuedBehindText) this.send(message);
      return;
    }
    this.firstParts.push(utf8);
    if (!isLast && this.firstParts.reduce((sum, part) => sum + part.length, 0) < UNFRAGMENTED_BYTES) return;
    const start = Buffer.concat(this.firstParts.splice(0));
    if (!isLast) this.queuedBehindText = [];
    this.recordSend(isLast ? ws.send(start, false) : ws.sendFragment(start, 'first'), start.length);
  }

  drained(): Promise<void> {
    return this.hasBacklog ? new Promise((resolve) => this.onDrained.push(resolve)) : DRAINED;
  }

  close(code: number, reason: string): void {
    const { ws } = this;
    this.noteClosed();
    ws?.close(code, shortened(reason));
  }

  /** The transport's events for this socket. A message reaches `listener` only if it is within the limits. */
  eventsFor(listener: SocketListener, sizeLimit: SizeLimit, onClose: () => void): SocketEvents {
    const { limits } = this.pool;
    const allowance = new TokenBucket(limits.maxMessagesPerSecond * FLOOD_FACTOR);
    const admit = (): boolean => {
      this.heardAt = performance.now();
      if (allowance.take(this.heardAt)) return true;
      const limit = theLimit(limits, 'maxMessagesPerSecond');
      this.close(CLOSE_CODE.flooding, `messages came at ${FLOOD_FACTOR} times ${limit}`);
      return false;
    };
    return {
      onMessage: (message, isBinary) => {
        if (!admit()) return;
        if (message.byteLength <= limits[sizeLimit]) listener.onMessage(message, isBinary);
        else this.close(CLOSE_CODE.messageTooLarge, `the message is over ${theLimit(limits, sizeLimit)}`);
      },
      onPing: admit,
      onPong: () => admit() && this.notePong(),
      onDrain: () => {
        this.behindSince = undefined;
        if (this.ws?.bufferedBytes === 0) this.endBacklog();
      },
      onClose: () => {
        this.noteClosed();
        onClose();
        listener.onClose();
      },
    };
  }

  /** Call about once a second. */
  checkHealth(now: number): void {
    const { limits } = this.pool;
    this.behindSince = this.isBehind ? (this.behindSince ?? now) : undefined;
    const silence = (now - this.heardAt) / 1000;
    if (this.behindSince !== undefined) {
      if (now - this.behindSince < limits.maxStallSeconds * 1000) return;
      this.close(CLOSE_CODE.stalled, `nothing was read within ${theLimit(limits, 'maxStallSeconds')}`);
    } else if (silence >= limits.maxIdleSeconds && this.isProbing) {
      this.close(CLOSE_CODE.idle, `nothing was heard within ${theLimit(limits, 'maxIdleSeconds')}`);
    } else if (silence >= limits.maxIdleSeconds / 4 && !this.isProbing) {
      this.probe();
    }
  }

  private probe(): void {
    this.isProbing = true;
    this.framesSinceProbe = 0;
    if (this.ws) this.recordSend(this.ws.ping(PROBE), 0);
  }

  private notePong(): void {
    this.answersProbes = true;
    this.isProbing = false;
    if (!this.hasBacklog) this.behindSince = undefined;
  }

  private noteClosed(): void {
    this.ws = this.queuedBehindText = undefined;
    this.firstParts = [];
    this.endBacklog();
  }

  private recordSend(hasRoom: boolean, bytes: number): void {
    this.pool.sentBytes += bytes;
    if (hasRoom || !this.ws) return;
    this.hasBacklog = true;
    // Only frames can be skipped, so a client that leaves too much else unread must reconnect.
    if (this.ws.bufferedBytes - bytes > MAX_BUFFERED_BYTES) this.close(CLOSE_CODE.stalled, 'too much was left unread');
  }

  private endBacklog(): void {
    this.hasBacklog = false;
    for (const resolve of this.onDrained.splice(0)) resolve();
  }
}
