import type { ClientSocket } from '../../broadcast/socket.js';
import { CLOSE_CODE } from '../../protocol/errors.js';
import { theLimit, type Limits } from '../../protocol/limits.js';
import type { WebSocket } from '../transport/uws.js';

/** What all sockets share. */
export interface Wire {
  limits: Limits;
  /** Frames between two probes: about a second's worth. */
  framesAProbe: number;
  sentBytes: number;
}

/** Every build has these, but the published types lack them. */
type NativeSocket = WebSocket<unknown> & {
  sendFirstFragment(part: Uint8Array, isBinary: boolean): number;
  sendFragment(part: Uint8Array): number;
  sendLastFragment(part: Uint8Array): number;
};

const SENT = 1;
const DROPPED = 2;
const PROBE = 'read?';
/** A text shorter than this goes as one WebSocket frame. */
const UNFRAGMENTED_BYTES = 256 * 1024;
const MOST_AFTER_TEXT = 1000;
const LONGEST_REASON = 120;
const DRAINED = Promise.resolve();

/**
 * uWebSockets.js throws when a closed socket is touched; here that does nothing.
 *
 * The kernel and the network hold megabytes that the send buffer does not show. So a ping follows about every second
 * of frames, and a client that has not answered it a second of frames later is behind.
 */
export class Socket implements ClientSocket {
  hasBacklog = false;
  private ws?: NativeSocket;
  private answersProbes = false;
  private isProbing = false;
  private framesSinceProbe = 0;
  private heardAt = performance.now();
  private behindSince?: number;
  private onDrained: (() => void)[] = [];
  private firstParts: Uint8Array[] = [];
  /** Present while a long text is under way: the messages that wait for its end. */
  private afterText?: (Uint8Array | string)[];

  constructor(
    ws: WebSocket<unknown>,
    private readonly wire: Wire,
  ) {
    this.ws = ws as NativeSocket;
  }

  get isOpen(): boolean {
    return this.ws !== undefined;
  }

  get isBehind(): boolean {
    return this.hasBacklog || (this.isProbing && this.answersProbes && this.framesSinceProbe >= this.wire.framesAProbe);
  }

  /** A message sent now would wait here. */
  get isCongested(): boolean {
    return this.hasBacklog || (this.afterText?.length ?? 0) >= MOST_AFTER_TEXT;
  }

  send(message: Uint8Array | string): void {
    if (!this.ws) return;
    if (this.afterText) this.afterText.push(typeof message === 'string' ? message : Uint8Array.from(message));
    else this.note(this.ws.send(message, typeof message !== 'string'), message.length);
  }

  sendFrame(frame: Uint8Array): void {
    if (!this.ws) return;
    this.note(this.ws.send(frame, true), frame.length);
    // The first probe goes early, to learn whether this client answers pings at all.
    const isDue = ++this.framesSinceProbe >= this.wire.framesAProbe || !this.answersProbes;
    if (isDue && !this.isProbing) this.probe();
  }

  sendTextPart(utf8: Uint8Array, isLast: boolean): void {
    const { ws, afterText } = this;
    if (!ws) return;
    if (afterText) {
      this.note(isLast ? ws.sendLastFragment(utf8) : ws.sendFragment(utf8), utf8.length);
      if (!isLast) return;
      this.afterText = undefined;
      for (const message of afterText) this.send(message);
      return;
    }
    this.firstParts.push(utf8);
    if (!isLast && this.firstParts.reduce((sum, part) => sum + part.length, 0) < UNFRAGMENTED_BYTES) return;
    const start = Buffer.concat(this.firstParts.splice(0));
    if (!isLast) this.afterText = [];
    this.note(isLast ? ws.send(start, false) : ws.sendFirstFragment(start, false), start.length);
  }

  drained(): Promise<void> {
    return this.hasBacklog ? new Promise((resolve) => this.onDrained.push(resolve)) : DRAINED;
  }

  close(code: number, reason: string): void {
    const { ws } = this;
    this.noteClosed();
    ws?.end(code, reason.slice(0, LONGEST_REASON));
  }

  probe(): void {
    this.isProbing = true;
    this.framesSinceProbe = 0;
    if (this.ws) this.note(this.ws.ping(PROBE), 0);
  }

  noteHeard(): void {
    this.heardAt = performance.now();
  }

  notePong(): void {
    this.noteHeard();
    this.answersProbes = true;
    this.isProbing = false;
    if (!this.hasBacklog) this.behindSince = undefined;
  }

  noteDrain(): void {
    this.behindSince = undefined;
    if (this.ws?.getBufferedAmount() === 0) this.endBacklog();
  }

  noteClosed(): void {
    this.ws = this.afterText = undefined;
    this.firstParts = [];
    this.endBacklog();
  }

  /** Call about once a second. */
  checkHealth(now: number): void {
    const { limits } = this.wire;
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

  private note(status: number, bytes: number): void {
    this.wire.sentBytes += bytes;
    if (status === SENT) return;
    // Only positions may be skipped. A client that lost anything else must start again.
    if (status === DROPPED) this.close(CLOSE_CODE.stalled, 'too much was left unread');
    else this.hasBacklog = this.isOpen;
  }

  private endBacklog(): void {
    this.hasBacklog = false;
    for (const resolve of this.onDrained.splice(0)) resolve();
  }
}
