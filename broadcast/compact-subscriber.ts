import type { ClientFilter } from '../graph/filter/filter.js';
import { isNoDifference } from '../graph/filter/view-difference.js';
import type { View } from '../graph/filter/view.js';
import type { Work } from '../runtime/work.js';
import { packMessage } from '../protocol/message-pack.js';
import type { ServerMessage } from '../protocol/server-messages.js';
import { PIECE_BYTES } from '../protocol/view-pieces.js';
import type { FrameReceiver } from './cohort.js';
import { Subscriber } from './subscriber.js';

const NOTHING_ENTERS = Uint8Array.of(0);

/** A client of the compact dialect. It gets the differences between its views, and frames of what moved. */
export class CompactSubscriber extends Subscriber implements FrameReceiver {
  readonly maxNodes = Infinity;
  readonly startsUnasked = false;
  private sentCounts = '';

  get isBehind(): boolean {
    return this.socket.isBehind;
  }

  send(message: ServerMessage): void {
    this.socket.send(packMessage(message));
  }

  override leave(): void {
    super.leave();
    this.loop.compactFrames.leave(this);
  }

  protected *transfer(from: View | undefined, to: View, filter: ClientFilter): Work<void> {
    const { transfers, compactFrames } = this.loop;
    const difference = yield* transfers.sendParts(from, to, this.takesColumns, this.socket);
    const data = to.counts;
    const counts = JSON.stringify(data);
    if (isNoDifference(difference)) {
      compactFrames.follow(this, to);
      if (counts !== this.sentCounts)
        this.send({ type: 'view_commit', reset: false, placement: NOTHING_ENTERS, filter, data });
    } else {
      let placement = compactFrames.place(this, to, difference);
      for (; placement.length > PIECE_BYTES; placement = placement.subarray(PIECE_BYTES)) {
        this.send({ type: 'view_part', placement: placement.subarray(0, PIECE_BYTES) });
      }
      this.send({ type: 'view_commit', reset: difference.reset, placement, filter, data });
    }
    this.sentCounts = counts;
    this.hold(to);
  }
}
