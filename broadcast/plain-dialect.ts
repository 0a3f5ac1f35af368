import { differenceOf, isNoDifference, type ViewDifference } from '../graph/filter/view-difference.js';
import type { Outline, ViewSource } from '../graph/filter/view.js';
import { NO_SLOTS } from '../graph/slots.js';
import { errorReply, viewTooLarge } from '../protocol/errors.js';
import { plainEdges, plainNodes, type NodeShape } from '../protocol/plain-dialect.js';
import type { ServerMessage } from '../protocol/server-messages.js';
import type { Work } from '../runtime/work.js';
import type { PlainReceiver } from './plain-frames.js';
import type { Dialect, Subscriber } from './subscriber.js';
import { Transfer, type Holding, type ListToSend } from './transfers.js';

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

const utf8 = new TextEncoder();

function keepsMembers({ reset, nodes, edges }: ViewDifference): boolean {
  return !reset && [nodes, edges].every(({ leaving, entering }) => leaving.length + entering.length === 0);
}

/** Each view and each frame goes whole, so no state is shared with the client. */
export class PlainDialect implements Dialect, PlainReceiver {
  readonly maxNodes: number;
  readonly startsUnasked = true;
  owesView = false;
  private isSendingView = false;
  private isOverLimit = false;
  private debounceEndsAt = 0;
  /** Present while the client holds older attributes than its view has. */
  private debounce?: NodeJS.Timeout;

  constructor(
    private readonly subscriber: Subscriber,
    private readonly shape?: NodeShape,
  ) {
    this.maxNodes = subscriber.loop.limits.maxPlainViewNodes;
  }

  encode(message: ServerMessage): string {
    return JSON.stringify(message);
  }

  leave(): void {
    clearTimeout(this.debounce);
    this.subscriber.loop.plainFrames.follow(this);
  }

  offerFrame(tick: number, movedAt: number, frame: () => Uint8Array): void {
    const { subscriber } = this;
    const { loop, lastFrameAt } = subscriber;
    const hasNews = movedAt > lastFrameAt || tick - movedAt <= LINGER_TICKS;
    if (this.isSendingView || !(hasNews || tick - lastFrameAt >= loop.rate) || !subscriber.isDue(tick)) return;
    if (subscriber.socket.isBehind) loop.framesSkipped++;
    else subscriber.sendFrame(frame(), tick);
  }

  *transfer(from: Outline | undefined, wanted: ViewSource): Work<void> {
    const { subscriber } = this;
    const { caches, plainFrames, live } = subscriber.loop;
    const view = this.withinLimit(wanted);
    const difference = yield* caches.difference(from, view);
    const isSame = isNoDifference(difference);
    // Attributes that the client may no longer see are replaced at once.
    const mayWait = subscriber.isWithinScope && (isSame || performance.now() < this.debounceEndsAt);
    if ((isSame && !this.debounce) || (keepsMembers(difference) && mayWait)) {
      if (!isSame) this.sendWholeLater();
      return this.hold({ outline: view.outline, counts: view.counts, isPartial: false });
    }
    clearTimeout(this.debounce);
    [this.debounce, this.owesView] = [undefined, false];
    const holding = yield* this.sendView(view);
    this.hold(holding);
    const lastTick = live.positionStore.tick - 1;
    const isDue = subscriber.ticksAFrame === 1 ? subscriber.isWithinScope : subscriber.isDue(lastTick);
    const { nodes } = holding.outline;
    if (isDue && plainFrames.hasFrame(nodes)) subscriber.sendFrame(plainFrames.frame(nodes), lastTick);
  }

  private hold(holding: Holding): void {
    this.subscriber.holding = holding;
    this.subscriber.loop.plainFrames.follow(this, holding.outline.nodes);
  }

  private *sendView(view: ViewSource): Work<Holding> {
    const { subscriber, shape } = this;
    const { socket, loop } = subscriber;
    const { positionStore } = loop.live;
    const transfer = new Transfer(loop.caches, undefined, view, subscriber.scopeNow);
    const nodes: ListToSend = {
      name: shape ? 'shaped nodes' : 'plain nodes',
      kind: 'nodes',
      items: view.outline.nodes.slots,
      encode: (slots) => plainNodes(slots, view, positionStore, shape),
      freshness: () => [positionStore.tick, positionStore.version],
    };
    const edges: ListToSend = {
      name: 'plain edges',
      kind: 'edges',
      items: view.outline.edges.slots,
      encode: (slots) => plainEdges(slots, view),
    };
    // Edges hold no positions, so their text can be made ahead, while frames still flow.
    if (subscriber.holding && edges.items.length <= MOST_EDGES_AHEAD) {
      for (const ahead = transfer.send(edges, () => {}); transfer.guard.admitsAll && !ahead.next().done;) yield;
    }

    let sentBytes = 0;
    this.isSendingView = true;
    for (const [opening, list] of [
      ['{"type":"initialGraphLoad","nodes":[', nodes],
      ['],"edges":[', edges],
    ] as const) {
      socket.sendTextPart(utf8.encode(opening), false);
      const sentBefore = sentBytes;
      yield* transfer.send(list, (bytes) => {
        // Each item has a comma before it, which the first must not.
        socket.sendTextPart(sentBytes === sentBefore ? bytes.subarray(1) : bytes, false);
        sentBytes += bytes.length;
      });
    }
    socket.sendTextPart(utf8.encode(`],"timestamp":${Date.now()}}`), true);
    this.isSendingView = false;
    this.debounceEndsAt = performance.now() + Math.min(sentBytes / DEBOUNCE_BYTES_A_MS, LONGEST_DEBOUNCE_MS);
    return transfer.holding(yield* differenceOf(undefined, view));
  }

  private sendWholeLater(): void {
    const delay = Math.max(0, this.debounceEndsAt - performance.now());
    this.debounce ??= setTimeout(() => this.subscriber.sendWhole(), delay).unref();
    this.owesView = true;
  }

  /** A view that the graph has grown too large is shown empty until it fits again: a stale one would mislead. */
  private withinLimit(view: ViewSource): ViewSource {
    const { outline } = view;
    const wasOverLimit = this.isOverLimit;
    this.isOverLimit = outline.nodes.slots.length > this.maxNodes;
    if (!this.isOverLimit) return view;
    const { subscriber } = this;
    if (!wasOverLimit) subscriber.send(errorReply(viewTooLarge(outline.nodes.slots.length, subscriber.loop.limits)));
    const none = { slots: NO_SLOTS, computed: [] };
    return {
      ...view,
      outline: { ...outline, nodes: { ...outline.nodes, ...none }, edges: { ...outline.edges, ...none } },
    };
  }
}
