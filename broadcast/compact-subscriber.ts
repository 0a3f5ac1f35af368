import type { ClientFilter } from '../graph/filter/filter.js';
import { isNoDifference, type ViewDifference } from '../graph/filter/view-difference.js';
import type { View } from '../graph/filter/view.js';
import type { Work } from '../runtime/work.js';
import { WERE_STILL } from '../protocol/frame-format.js';
import { packMessage } from '../protocol/message-pack.js';
import type { ServerMessage } from '../protocol/server-messages.js';
import { PIECE_BYTES } from '../protocol/view-pieces.js';
import { carryStates, statesAtRest } from './own-states.js';
import { countsOf, Subscriber } from './subscriber.js';

const FIRST_PROBATION_FRAMES = 20;
const LONGEST_PROBATION_FRAMES = 1280;
const NO_NODES = new Uint32Array(0);
const NOTHING_ENTERS = Uint8Array.of(0);

/**
 * A client of the compact dialect. While it takes every frame it is in step with the shared track. If it falls
 * behind or asks for fewer frames, it gets frames of its own, measured from what it holds, until it can rejoin.
 */
export class CompactSubscriber extends Subscriber {
  readonly maxNodes = Infinity;
  readonly startsUnasked = false;
  /** The epoch of the track that the client is in step with, if it is. */
  private epoch?: number;
  /** What the client holds while it is not in step. With neither, it needs a key frame. */
  private ownStates?: Uint8Array;
  private ownVersion = -1;
  private framesInTime = 0;
  private sentCounts = '';
  /** Doubles with each return to the track, because the key frame that it takes may be what a slow link cannot bear. */
  private probation = FIRST_PROBATION_FRAMES;

  get isInStep(): boolean {
    return this.epoch === this.loop.baseline.epoch;
  }

  send(message: ServerMessage): void {
    this.socket.send(packMessage(message));
  }

  /** Call before the track advances. Returns whether the client will take the shared frame. */
  keepsStep(): boolean {
    if (!this.isInStep) return false;
    if (this.ticksAFrame === 1 && !this.socket.isBehind && !this.isSuspended) return true;
    this.ownStates = this.loop.baseline.keyFrame(this.view!.nodes).slice();
    this.epoch = undefined;
    this.ownVersion = -1;
    return false;
  }

  takeSharedFrame(frame: Uint8Array, tick: number): void {
    this.sendFrame(frame, tick);
  }

  /** For a client that is not in step, after the track has advanced. */
  takeOwnFrame(tick: number): void {
    const { loop } = this;
    const { graph, nodes } = this.view!;
    if (graph !== loop.motion.graph || !this.isDue(tick)) return;
    if (this.ownStates && this.ownVersion === loop.motion.version) return;
    if (this.socket.isBehind) {
      this.framesInTime = 0;
      loop.framesSkipped++;
    } else if (!this.ownStates) {
      if (loop.allowsKeyFrame(nodes.length)) this.rejoin(tick);
    } else {
      this.ownVersion = loop.motion.version;
      const frame = loop.baseline.advanceAlone(this.ownStates, nodes);
      if (!frame) return;
      const hasRecovered = this.ticksAFrame === 1 && ++this.framesInTime >= this.probation;
      if (hasRecovered && loop.allowsKeyFrame(nodes.length)) this.rejoin(tick);
      else this.sendFrame(frame, tick);
    }
  }

  protected *transfer(from: View | undefined, to: View, filter: ClientFilter): Work<void> {
    const difference = yield* this.loop.transfers.sendParts(from, to, this.takesColumns, this.socket);
    const data = countsOf(to);
    const counts = JSON.stringify(data);
    if (!isNoDifference(difference)) {
      let placement = this.place(to, difference);
      for (; placement.length > PIECE_BYTES; placement = placement.subarray(PIECE_BYTES)) {
        this.send({ type: 'view_part', placement: placement.subarray(0, PIECE_BYTES) });
      }
      this.send({ type: 'view_commit', reset: difference.reset, placement, filter, data });
    } else if (counts !== this.sentCounts) {
      this.send({ type: 'view_commit', reset: false, placement: NOTHING_ENTERS, filter, data });
    }
    this.sentCounts = counts;
    this.hold(to);
  }

  private place(to: View, { reset, nodes }: ViewDifference): Uint8Array {
    const { baseline, motion } = this.loop;
    if (to.graph === motion.graph && (reset || (this.isInStep && this.view!.graph === to.graph))) {
      const placement = baseline.placement(nodes.entering, reset ? NO_NODES : this.view!.nodes);
      this.stepIn();
      return placement;
    }
    this.epoch = undefined;
    this.ownStates = this.ownStates && !reset ? carryStates(this.ownStates, this.view!, to, motion) : undefined;
    const placement = statesAtRest(motion, to.graph, nodes.entering);
    placement[0] = WERE_STILL;
    return placement;
  }

  private rejoin(tick: number): void {
    this.sendFrame(this.loop.baseline.keyFrame(this.view!.nodes), tick);
    this.probation = Math.min(this.probation * 2, LONGEST_PROBATION_FRAMES);
    this.stepIn();
  }

  private stepIn(): void {
    this.epoch = this.loop.baseline.epoch;
    this.ownStates = undefined;
    this.framesInTime = 0;
  }
}
