import type { Outline } from '../graph/filter/view.js';
import type { PositionStore } from '../live/position-store.js';
import type { FrameEncoder } from '../protocol/frame-encoder.js';
import { KEY_FRAME, WERE_STILL } from '../protocol/frame-format.js';
import { Baseline } from './baseline.js';

/** A client of the compact dialect, as its frames see it. */
export interface FrameReceiver {
  readonly ticksAFrame: number;
  /** Its socket cannot take a frame now. */
  readonly isBehind: boolean;
  isDue(tick: number): boolean;
  sendFrame(frame: Uint8Array, tick: number): void;
}

/** The members of a cohort that hold the same nodes, and so get the same bytes. */
export interface Audience {
  readonly nodes: Outline['nodes'];
  readonly rows: Uint32Array;
  readonly members: Set<FrameReceiver>;
}

/** Compact clients that take their frames at the same ticks, and so share one baseline. */
export class Cohort {
  /** By their slots, which a view keeps while only counts or attributes change. */
  readonly audiences = new Map<Uint32Array, Audience>();
  size = 0;
  /** The last tick at whose end the baseline was up to date. */
  currentAt: number;
  /** Its next frame is an interval after this. */
  advancedAt = -Infinity;
  /** Frames sent since the cohort last stalled. */
  framesInTime = 0;
  private readonly baseline: Baseline;
  private version: number;
  /** Stays set if an advance fails half way, when some members have had their frame and some have not. */
  private needsKeyFrames = false;

  /** Ids mean the same only within a `lineage` of the graph. */
  constructor(
    private readonly positionStore: PositionStore,
    readonly ticksAFrame: number,
    readonly lineage: number,
  ) {
    this.baseline = new Baseline(positionStore);
    this.version = positionStore.version;
    this.currentAt = positionStore.tick - 1;
  }

  get hasNews(): boolean {
    return this.version !== this.positionStore.version || this.baseline.needsAdvance;
  }

  get rowCount(): number {
    return this.baseline.slots.length;
  }

  enter(member: FrameReceiver, nodes: Audience['nodes']): Audience {
    let audience = this.audiences.get(nodes.slots);
    if (!audience) {
      audience = { nodes, rows: this.baseline.add(nodes), members: new Set() };
      this.audiences.set(nodes.slots, audience);
    }
    audience.members.add(member);
    this.size++;
    return audience;
  }

  exit(member: FrameReceiver, audience: Audience): void {
    audience.members.delete(member);
    this.size--;
    if (audience.members.size > 0) return;
    this.audiences.delete(audience.nodes.slots);
    this.baseline.remove(audience.rows);
  }

  /** A cohort for members of the audience who go on at a pace of their own, from what they hold now. */
  fork({ nodes, rows }: Audience, ticksAFrame: number): Cohort {
    const fork = new Cohort(this.positionStore, ticksAFrame, this.lineage);
    const ownRows = fork.baseline.copy(this.baseline, rows, nodes);
    fork.audiences.set(nodes.slots, { nodes, rows: ownRows, members: new Set() });
    fork.baseline.needsAdvance = this.hasNews;
    fork.needsKeyFrames = this.needsKeyFrames;
    fork.currentAt = this.currentAt;
    return fork;
  }

  /** The state of the nodes that enter, which are slots of the audience's view, for a member that was in `before`. */
  placement({ nodes: { slots: nodes }, rows }: Audience, entering: Uint32Array, before?: Audience): Uint8Array {
    const { states } = this.baseline;
    const enteringRows = new Uint32Array(entering.length);
    for (let node = 0, at = 0; at < entering.length && node < nodes.length; node++) {
      if (nodes[node] === entering[at]) enteringRows[at++] = rows[node];
    }
    // A view that stops gets no frame to say so, and so its client may still hold old moves.
    return states.write(!before || states.areStill(before.rows) ? WERE_STILL : 0, enteringRows);
  }

  /** Brings a client that holds the audience's nodes, in any state, into step. */
  keyFrame({ rows }: Audience): Uint8Array {
    return this.baseline.states.write(KEY_FRAME, rows);
  }

  maintain(): void {
    this.baseline.maintain();
  }

  /** Sends every member what has moved in its view. */
  advance(encoder: FrameEncoder, tick: number): void {
    const { baseline, positionStore, audiences, needsKeyFrames } = this;
    const send = ({ members }: Audience, frame: Uint8Array): void => {
      for (const member of members) member.sendFrame(frame, tick);
    };
    this.needsKeyFrames = true;
    const step = positionStore.frameStep();
    const anyMoved = encoder.advance(baseline.states, baseline.slots, positionStore.positions, step);
    if (needsKeyFrames) for (const audience of audiences.values()) send(audience, this.keyFrame(audience));
    else if (anyMoved) encoder.deltaFrames(audiences.values(), send);
    this.needsKeyFrames = baseline.needsAdvance = false;
    this.version = positionStore.version;
    this.currentAt = this.advancedAt = tick;
    this.framesInTime++;
  }
}
