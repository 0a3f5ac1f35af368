import type { View } from '../graph/filter/pipeline.js';
import { isNoDifference } from '../graph/filter/view-difference.js';
import type { Outline } from '../graph/filter/view.js';
import { isSameValue } from '../graph/records.js';
import { STATE_BYTES } from '../protocol/frame-format.js';
import { AS_LISTS, withParallelEdgesMerged } from '../protocol/legacy/view-lists.js';
import { packMessage } from '../protocol/message-pack.js';
import type { ServerMessage } from '../protocol/server-messages.js';
import { AS_COLUMNS, boundedPiece, PIECE_BYTES, type Piece } from '../protocol/view-pieces.js';
import type { Work } from '../runtime/work.js';
import type { FrameReceiver } from './compact-frames.js';
import type { Dialect, Subscriber } from './subscriber.js';
import { Transfer } from './transfers.js';

const NOTHING_ENTERS = Uint8Array.of(0);

/** The client gets the differences between its views, and frames of what moved. */
export class CompactDialect implements Dialect, FrameReceiver {
  readonly maxNodes = Infinity;
  readonly startsUnasked = false;
  readonly owesView = false;
  /** The positions of some nodes were withheld, so frames cannot build on what the client has. */
  private owesKeyFrame = false;

  constructor(private readonly subscriber: Subscriber) {}

  get ticksAFrame(): number {
    return this.subscriber.ticksAFrame;
  }

  get isBehind(): boolean {
    return this.subscriber.socket.isBehind;
  }

  isDue(tick: number): boolean {
    return !this.owesKeyFrame && this.subscriber.isDue(tick);
  }

  sendFrame(frame: Uint8Array, tick: number): void {
    this.subscriber.sendFrame(frame, tick);
  }

  encode(message: ServerMessage): Uint8Array {
    return packMessage(message);
  }

  leave(): void {
    this.subscriber.loop.compactFrames.leave(this);
  }

  *transfer(from: Outline | undefined, wanted: View): Work<void> {
    const { subscriber } = this;
    const { socket, loop, takesColumns } = subscriber;
    const { caches, compactFrames } = loop;
    const filter = subscriber.entitlement.filterOf(wanted);
    const [form, view] = takesColumns ? [AS_COLUMNS, wanted] : [AS_LISTS, yield* withParallelEdgesMerged(wanted)];
    const difference = yield* caches.difference(from, view);
    const { reset, nodes, edges } = difference;
    const transfer = new Transfer(caches, from, view, subscriber.scopeNow);
    // In the order in which a renderer can take them.
    for (const [part, items, kind] of [
      ['leavingEdges', edges.leaving],
      ['leavingNodes', nodes.leaving],
      ['writtenNodes', nodes.written, 'nodes'],
      ['writtenEdges', edges.written, 'edges'],
    ] as const) {
      const encode = (items: Uint32Array): Piece =>
        boundedPiece((some) => form[part](some, view, caches.arenas), items);
      yield* transfer.send({ name: `${form.name} ${part}`, items, kind, encode }, (bytes) => socket.send(bytes));
    }

    const holding = transfer.holding(difference);
    const commit = (placement: Uint8Array): void => {
      for (; placement.length > PIECE_BYTES; placement = placement.subarray(PIECE_BYTES)) {
        subscriber.send({ type: 'view_part', placement: placement.subarray(0, PIECE_BYTES) });
      }
      subscriber.send({ type: 'view_commit', reset, placement, filter, data: holding.counts });
    };
    if (isNoDifference(difference)) {
      compactFrames.follow(this, holding.outline);
      if (!isSameValue(holding.counts, subscriber.holding?.counts)) commit(NOTHING_ENTERS);
    } else {
      const { guard } = transfer;
      const entering = guard.anyLeftOut
        ? nodes.entering.filter((slot) => !guard.leftOut.nodes.has(slot))
        : nodes.entering;
      const placement = compactFrames.place(this, holding.outline, reset, entering);
      if (reset) this.owesKeyFrame = false;
      if (!guard.admitsAll) this.withhold(placement, entering, guard.admitter('nodes'));
      commit(placement);
    }
    subscriber.holding = { ...holding, isPartial: holding.isPartial || this.owesKeyFrame };
    if (this.owesKeyFrame && subscriber.isWithinScope) {
      [this.owesKeyFrame, subscriber.holding] = [false, holding];
      subscriber.sendFrame(compactFrames.keyFrame(this), subscriber.lastFrameAt);
    }
  }

  /** A node may leave the scope after its piece has gone out. A commit cannot take it back, so it is placed at 0, 0, 0. */
  private withhold(placement: Uint8Array, entering: Uint32Array, admits: (slot: number) => boolean): void {
    entering.forEach((slot, at) => {
      if (admits(slot)) return;
      placement.fill(0, 1 + at * STATE_BYTES, 1 + (at + 1) * STATE_BYTES);
      this.owesKeyFrame = true;
    });
  }
}
