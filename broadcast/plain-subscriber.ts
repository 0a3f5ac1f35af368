import { isNoDifference, type ViewDifference } from '../graph/filter/view-difference.js';
import type { View } from '../graph/filter/view.js';
import type { Work } from '../runtime/work.js';
import { errorReply, SievecastError } from '../protocol/errors.js';
import { theLimit, type Limits } from '../protocol/limits.js';
import type { ServerMessage } from '../protocol/server-messages.js';
import { plainItems } from '../protocol/view-text.js';
import { Subscriber } from './subscriber.js';

/** Keeps the frame rate steady when moves come a little slower than ticks. */
const LINGER_TICKS = 2;
/**
 * No frame can go out in the middle of a view. So a change of attributes alone is debounced: it waits a second
 * after a view of 1 MB or more, and in proportion after a smaller one.
 */
const DEBOUNCE_BYTES_A_MS = 1000;
const LONGEST_DEBOUNCE_MS = 1000;
/** The text of this many edges fits the cache of pieces. */
const MOST_EDGES_AHEAD = 200_000;
const NONE = new Uint32Array(0);

export function viewTooLarge(nodes: number, limits: Limits): SievecastError {
  return new SievecastError(
    'view_too_large',
    `a view of ${nodes} nodes is over ${theLimit(limits, 'maxPlainViewNodes')} for the plain dialect: ` +
      'lower max_nodes, or use the compact dialect',
    'max_nodes',
  );
}

function keepsMembers({ reset, nodes, edges }: ViewDifference): boolean {
  return !reset && [nodes, edges].every(({ leaving, entering }) => leaving.length + entering.length === 0);
}

/** A client of the plain dialect: each view and each frame goes whole, so no state is shared with it. */
export class PlainSubscriber extends Subscriber {
  readonly maxNodes = this.loop.limits.maxPlainViewNodes;
  readonly startsUnasked = true;
  private isSendingView = false;
  private isOverLimit = false;
  private debounceEndsAt = 0;
  /** Present while the client holds older attributes than its view has. */
  private debounce?: NodeJS.Timeout;

  send(message: ServerMessage): void {
    this.socket.send(JSON.stringify(message));
  }

  /** A reply that follows the view must follow its attributes too. */
  override async delivered(): Promise<void> {
    await super.delivered();
    if (!this.debounce || this.isSuspended) return;
    this.sendWhole();
    return super.delivered();
  }

  override leave(): void {
    clearTimeout(this.debounce);
    super.leave();
  }

  /** `movedAt` is the last tick in which a node of the view moved. */
  takeFrame(tick: number, movedAt: number, frame: () => Uint8Array): void {
    const { loop } = this;
    const hasNews = movedAt > this.lastFrameAt || tick - movedAt <= LINGER_TICKS;
    if (this.isSendingView || !this.isDue(tick) || !(hasNews || tick - this.lastFrameAt >= loop.rate)) return;
    if (this.socket.isBehind) loop.framesSkipped++;
    else this.sendFrame(frame(), tick);
  }

  protected *transfer(from: View | undefined, wanted: View): Work<void> {
    const { loop } = this;
    const to = this.withinLimit(wanted);
    const difference = yield* loop.transfers.difference(from, to);
    if (isNoDifference(difference) && !(this.debounce && this.isSuspended)) return this.hold(to);
    if (keepsMembers(difference) && !this.isSuspended && performance.now() < this.debounceEndsAt) {
      this.debounce ??= this.sendWholeLater();
      return this.hold(to);
    }
    clearTimeout(this.debounce);
    this.debounce = undefined;
    yield* this.sendView(to);
    this.hold(to);
    const lastTick = loop.positionStore.tick - 1;
    const hasFrame = to.nodes.length > 0 && to.graph === loop.positionStore.graph;
    if (hasFrame && (this.ticksAFrame === 1 || this.isDue(lastTick))) this.sendFrame(loop.plainFrame(to), lastTick);
  }

  private *sendView(view: View): Work<void> {
    const { transfers } = this.loop;
    const end = plainItems(view);
    // Edges hold no positions, so their text can be made ahead, while frames still flow.
    if (this.view && view.edges.length <= MOST_EDGES_AHEAD) {
      for (let start = view.nodes.length + 1; start < end; start += transfers.plainPiece(view, start).count) yield;
    }
    this.isSendingView = true;
    let bytes = 0;
    for (let start = 0; start < end;) {
      if (start > 0) yield;
      const piece = transfers.plainPiece(view, start);
      start += piece.count;
      bytes += piece.bytes.length;
      this.socket.sendTextPart(piece.bytes, start === end);
    }
    this.isSendingView = false;
    this.debounceEndsAt = performance.now() + Math.min(bytes / DEBOUNCE_BYTES_A_MS, LONGEST_DEBOUNCE_MS);
  }

  private sendWholeLater(): NodeJS.Timeout {
    // A suspended client's view may be out of its scope, so it is not sent again before the next one is known.
    const send = (): void => void (this.isSuspended ? this.debounce?.refresh() : this.sendWhole());
    return setTimeout(send, Math.max(0, this.debounceEndsAt - performance.now())).unref();
  }

  /** A view that the graph has grown too large is shown empty until it fits again: a stale one would mislead. */
  private withinLimit(view: View): View {
    const wasOverLimit = this.isOverLimit;
    this.isOverLimit = view.nodes.length > this.maxNodes;
    if (!this.isOverLimit) return view;
    if (!wasOverLimit) this.send(errorReply(viewTooLarge(view.nodes.length, this.loop.limits)));
    return { ...view, nodes: NONE, edges: NONE };
  }
}
