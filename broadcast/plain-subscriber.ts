import { isNoDifference } from '../graph/filter/view-difference.js';
import type { View } from '../graph/filter/view.js';
import type { Work } from '../runtime/work.js';
import { errorReply, SievecastError } from '../protocol/errors.js';
import { theLimit, type Limits } from '../protocol/limits.js';
import type { ServerMessage } from '../protocol/server-messages.js';
import { plainItems } from '../protocol/view-pieces.js';
import { Subscriber } from './subscriber.js';

/** Keeps the frame rate steady when moves come a little slower than ticks. */
const LINGER_TICKS = 2;
const NONE = new Uint32Array(0);

export function viewTooLarge(nodes: number, limits: Limits): SievecastError {
  return new SievecastError(
    'view_too_large',
    `a view of ${nodes} nodes is over ${theLimit(limits, 'maxPlainViewNodes')} for the plain dialect: ` +
      'lower max_nodes, or use the compact dialect',
    'max_nodes',
  );
}

/** A client of the plain dialect: each view and each frame goes whole, so no state is shared with it. */
export class PlainSubscriber extends Subscriber {
  readonly maxNodes = this.loop.limits.maxPlainViewNodes;
  readonly startsUnasked = true;
  private isSendingView = false;
  private isOverLimit = false;

  send(message: ServerMessage): void {
    this.socket.send(JSON.stringify(message));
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
    if (from && isNoDifference(yield* loop.transfers.difference(from, to))) return this.hold(to);
    this.isSendingView = true;
    for (let start = 0, end = plainItems(to); start < end;) {
      if (start > 0) yield;
      const piece = loop.transfers.plainPiece(to, start);
      start = piece.next;
      this.socket.sendTextPart(piece.bytes, start === end);
    }
    this.isSendingView = false;
    this.hold(to);
    const lastTick = loop.motion.tick - 1;
    const hasFrame = to.nodes.length > 0 && to.graph === loop.motion.graph;
    if (hasFrame && (this.ticksAFrame === 1 || this.isDue(lastTick))) this.sendFrame(loop.plainFrame(to), lastTick);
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
