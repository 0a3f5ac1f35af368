import type { Outline } from '../graph/filter/view.js';
import type { PositionStore } from '../live/position-store.js';
import { PlainFrameWriter } from '../protocol/plain-dialect.js';

/** A client of the plain dialect, as its frames see it. */
export interface PlainReceiver {
  /** `movedAt` is the last tick in which a node of its view moved. */
  offerFrame(tick: number, movedAt: number, frame: () => Uint8Array): void;
}

/** The plain clients that hold the same nodes, and so get the same bytes. */
interface PlainAudience {
  nodes: Outline['nodes'];
  members: Set<PlainReceiver>;
  movedAt: number;
}

/** The frames of all plain clients. */
export class PlainFrames {
  /** By their slots. */
  private readonly audiences = new Map<Uint32Array, PlainAudience>();
  private readonly audienceOf = new Map<PlainReceiver, PlainAudience>();
  private readonly writer = new PlainFrameWriter();

  constructor(private readonly positionStore: PositionStore) {}

  /** From now on the client's frames are of these nodes. With none, it gets no more. */
  follow(client: PlainReceiver, nodes?: Outline['nodes']): void {
    const old = this.audienceOf.get(client);
    this.audienceOf.delete(client);
    if (old?.members.delete(client) && old.members.size === 0) this.audiences.delete(old.nodes.slots);
    if (!nodes) return;
    const audience = this.audiences.get(nodes.slots) ?? { nodes, members: new Set(), movedAt: -Infinity };
    audience.members.add(client);
    audience.movedAt = Math.max(audience.movedAt, old?.movedAt ?? -Infinity);
    this.audiences.set(nodes.slots, audience);
    this.audienceOf.set(client, audience);
  }

  /** There is none for no nodes, or for those of an older copy of the graph. */
  hasFrame({ rows, slots }: Outline['nodes']): boolean {
    return slots.length > 0 && rows === this.positionStore.graph.nodes.rows;
  }

  /** It is good until the next. */
  frame({ slots }: Outline['nodes']): Uint8Array {
    return this.writer.write(this.positionStore, slots);
  }

  send(tick: number): void {
    const { movedAt, lastMovedAt } = this.positionStore;
    for (const audience of this.audiences.values()) {
      const { nodes, members } = audience;
      if (!this.hasFrame(nodes)) continue;
      if (lastMovedAt === tick && nodes.slots.some((slot) => movedAt[slot] === tick)) audience.movedAt = tick;
      let frame: Uint8Array | undefined;
      const sharedFrame = (): Uint8Array => (frame ??= this.frame(nodes));
      for (const client of members) client.offerFrame(tick, audience.movedAt, sharedFrame);
    }
  }
}
