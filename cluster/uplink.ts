import { SievecastError } from '../protocol/errors.js';
import type { Log } from '../runtime/log.js';
import type { Bus } from './bus.js';
import {
  BEAT_MS,
  LEVEL,
  outranks,
  SILENT_BEATS,
  type AnswerMessage,
  type Heartbeat,
  type CallMessage,
  type OriginCalls,
  type FeedMessage,
  type FeedEvent,
} from './messages.js';

/** A part of the relay that follows the origin's feed. */
export interface FeedListener {
  /** Called when the relay switches to another origin, before any of its graph is fetched. */
  onOrigin?(beat: Heartbeat, before: Heartbeat | undefined): void;
  /** With each heartbeat of the origin that is followed. */
  onHeartbeat?(beat: Heartbeat): void;
  /** Called at the start, and after events were missed. No event is missing between two calls. */
  onGap?(): void;
  onEvent?(event: FeedEvent, bytes: number): void;
  onAway?(): void;
}

interface PendingCall {
  resolve(result: unknown): void;
  reject(error: SievecastError): void;
  timer: NodeJS.Timeout;
}

/** These time limits are for a lost answer. An origin that is gone is noticed much sooner. */
const ANSWER_WITHIN_MS = 30_000;
const SLOW_ANSWER_WITHIN_MS = 30 * 60_000;
const SLOW_CALLS: (keyof OriginCalls)[] = ['edit', 'reload', 'measure'];
const MAX_WAITING_CALLS = 10_000;
const NATS_IS_AWAY = 'NATS is away';
const ORIGIN_IS_AWAY = 'the origin is away';

/** A relay's link to its origin: which origin it follows, whether it is reachable, and calls to it. */
export class Uplink {
  readonly listeners = new Set<FeedListener>();
  /** The last beat of the origin that is followed. */
  origin?: Heartbeat;
  /** Why the origin cannot be reached, or undefined if it can. */
  absence?: string = 'no origin has been heard yet';
  private seq?: number;
  private silentBeats = 0;
  private callsMade = 0;
  private readonly waiting = new Map<number, PendingCall>();
  private readonly timer: NodeJS.Timeout;
  private readonly stopListening: (() => void)[];

  constructor(
    private readonly bus: Bus,
    private readonly log: Log,
  ) {
    this.stopListening = [
      bus.listen<AnswerMessage>(`answers.${bus.id}`, (answer) => this.onAnswer(answer)),
      bus.listen<FeedMessage>('feed', (message, bytes) => this.onFeedMessage(message, bytes)),
    ];
    bus.disconnectListeners.add(() => this.markUnreachable(NATS_IS_AWAY));
    bus.noResponderListeners.add(
      (topic) => topic === `calls.${this.origin?.origin}` && this.markUnreachable(ORIGIN_IS_AWAY),
    );
    this.timer = setInterval(() => this.countSilentBeat(), BEAT_MS);
  }

  get relayId(): string {
    return this.bus.id;
  }

  get trouble(): string | undefined {
    return this.bus.denial ?? this.absence;
  }

  /** Throws `unavailable` while the origin cannot be reached. */
  assertReachable(): void {
    if (this.absence) throw new SievecastError('unavailable', `${this.absence}: try again soon`);
  }

  async call<Name extends keyof OriginCalls>(
    name: Name,
    ...parameters: Parameters<OriginCalls[Name]>
  ): Promise<Awaited<ReturnType<OriginCalls[Name]>>> {
    this.assertReachable();
    if (this.waiting.size >= MAX_WAITING_CALLS) {
      throw new SievecastError('unavailable', `${MAX_WAITING_CALLS} requests are already waiting for the origin`);
    }
    const number = ++this.callsMade;
    this.bus.ask(`calls.${this.origin!.origin}`, {
      relay: this.bus.id,
      level: LEVEL,
      number,
      name,
      parameters,
    } satisfies CallMessage);
    const result = await new Promise((resolve, reject) => {
      const timeoutMs = SLOW_CALLS.includes(name) ? SLOW_ANSWER_WITHIN_MS : ANSWER_WITHIN_MS;
      const timer = setTimeout(() => this.failCall(number, 'the origin did not answer in time'), timeoutMs);
      this.waiting.set(number, { resolve, reject, timer });
    });
    return result as Awaited<ReturnType<OriginCalls[Name]>>;
  }

  close(): void {
    clearInterval(this.timer);
    for (const stop of this.stopListening) stop();
    this.absence = 'the server is stopping';
    this.failAllCalls(this.absence);
  }

  private onFeedMessage(message: FeedMessage, bytes: number): void {
    if (message.kind === 'beat') this.onHeartbeatMessage(message);
    if (message.origin !== this.origin?.origin) return;
    if (message.kind === 'goodbye') return this.markUnreachable('the origin has stopped');
    this.silentBeats = 0;
    if (this.absence) this.log.info({ cluster: this.bus.cluster }, 'following the origin');
    this.absence = undefined;
    const expected = message.kind === 'beat' ? message.seq : message.seq - 1;
    const hasGap = this.seq !== expected || message.kind === 'afresh';
    this.seq = message.seq;
    for (const listener of this.listeners) {
      if (hasGap) listener.onGap?.();
      else if (message.kind !== 'beat') listener.onEvent?.(message, bytes);
    }
  }

  private onHeartbeatMessage(beat: Heartbeat): void {
    const before = this.origin;
    const isNew = beat.origin !== before?.origin;
    if (isNew && before && !this.absence && !outranks(beat, before)) return;
    this.origin = beat;
    if (isNew) {
      this.markUnreachable('another origin has taken over');
      this.seq = undefined;
      for (const listener of this.listeners) listener.onOrigin?.(beat, before);
    } else if (beat.disconnections !== before.disconnections) {
      this.failAllCalls('the origin lost NATS for a moment');
    }
    for (const listener of this.listeners) listener.onHeartbeat?.(beat);
  }

  private countSilentBeat(): void {
    if (this.absence === NATS_IS_AWAY && this.bus.isConnected) this.absence = ORIGIN_IS_AWAY;
    if (++this.silentBeats !== SILENT_BEATS) return;
    if (this.origin) this.markUnreachable(ORIGIN_IS_AWAY);
    else
      this.log.warn(
        { cluster: this.bus.cluster },
        'waiting for an origin: start one with the same --nats and --cluster',
      );
  }

  private markUnreachable(absence: string): void {
    if (this.absence) return;
    this.absence = absence;
    this.log.warn({}, `${absence}: serving the last state`);
    this.failAllCalls(absence);
    for (const listener of this.listeners) listener.onAway?.();
  }

  private onAnswer({ number, result, words, error }: AnswerMessage): void {
    const waiting = this.settle(number);
    if (error) waiting?.reject(new SievecastError(error.code, error.message, error.field));
    else waiting?.resolve(words ?? result);
  }

  private failAllCalls(cause: string): void {
    for (const number of this.waiting.keys()) this.failCall(number, cause);
  }

  private failCall(number: number, cause: string): void {
    this.settle(number)?.reject(
      new SievecastError('unavailable', `${cause}: the request may or may not have taken effect`),
    );
  }

  private settle(number: number): PendingCall | undefined {
    const waiting = this.waiting.get(number);
    this.waiting.delete(number);
    clearTimeout(waiting?.timer);
    return waiting;
  }
}
