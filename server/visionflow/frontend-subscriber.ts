import { PlainSubscriber } from '../../broadcast/plain-subscriber.js';
import type { ClientFilter } from '../../graph/filter/filter.js';
import { isNoDifference } from '../../graph/filter/view-difference.js';
import type { View } from '../../graph/filter/view.js';
import type { ServerMessage } from '../../protocol/server-messages.js';
import type { Work } from '../../runtime/work.js';
import { scoredView } from './scores.js';

/** A plain client that is VisionFlow's frontend. */
export class FrontendSubscriber extends PlainSubscriber {
  /** On a refresh the frontend empties its graph, sends its filter again, and draws nothing until a view comes. */
  awaitsView = false;
  onSignIn?: () => void;

  override send(message: ServerMessage): void {
    super.send(message);
    if (message.type === 'authenticate_success') this.onSignIn?.();
  }

  override show(view: View, filter: ClientFilter): void {
    super.show(scoredView(view), filter);
  }

  override async delivered(): Promise<void> {
    await super.delivered();
    // A suspended client's view may be out of its scope, and another is on its way.
    if (!this.awaitsView || this.isSuspended) return;
    this.sendWhole();
    return super.delivered();
  }

  protected override *transfer(from: View | undefined, to: View): Work<void> {
    if (!isNoDifference(yield* this.loop.transfers.difference(from, to))) this.awaitsView = false;
    yield* super.transfer(from, to);
  }
}
