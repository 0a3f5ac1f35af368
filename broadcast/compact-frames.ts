import type { Outline } from '../graph/filter/view.js';
import { nextCapacity } from '../graph/slots.js';
import type { PositionStore } from '../live/position-store.js';
import { FrameEncoder } from '../protocol/frame-encoder.js';
import { KEY_FRAME, WERE_STILL } from '../protocol/frame-format.js';
import { Baseline } from './baseline.js';

const FIRST_PROBATION_FRAMES = 20;
const LONGEST_PROBATION_FRAMES = 1280;
/** After a slow tick many clients may need a key frame at once. Sending them all would make the next tick slow too. */
const KEY_FRAME_NODES_A_TICK = 100_000;
/** A node that enters a view gets its cohort's position for it, if that is at most this many ticks old. */
const OLDEST_PLACEMENT_TICKS = 4;
/** The encoder's memory is given back once it has been far too large for this many ticks. */
const SHRINK_TICKS = 256;

/** A client of the compact dialect, as its frames see it. */
export interface FrameReceiver {
  readonly ticksAFrame: number;
  /** Its socket cannot take a frame now. */
  readonly isBehind: boolean;
  isDue(tick: number): boolean;
  sendFrame(frame: Uint8Array, tick: number): void;
}

/** The members of a cohort that hold the same nodes, and so get the same bytes. */
interface Audience {
  readonly nodes: Outline['nodes'];
  readonly rows: Uint32Array;
  readonly members: Set<FrameReceiver>;
}

/** Compact clients that take their frames at the same ticks, and so share one baseline. */
class Cohort {
  /** By their slots, which a view keeps while only counts or attributes change. */
  readonly audiences = new Map<Uint32Array, Audience>();
  size = 0;
  /** The last tick at whose end the baseline was up to date. */
  currentAt: number;
  /** The tick of its last frame. */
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

  /** Encodes where the entering nodes are. `before` is the audience that the client was in, if any. */
  placement({ nodes: { slots: nodes }, rows }: Audience, entering: Uint32Array, before?: Audience): Uint8Array {
    const { states } = this.baseline;
    const enteringRows = new Uint32Array(entering.length);
    for (let node = 0, at = 0; at < entering.length && node < nodes.length; node++) {
      if (nodes[node] === entering[at]) enteringRows[at++] = rows[node];
    }
    // No frame is sent when nodes stop, so the client may still hold their last moves. The flag makes it clear them.
    return states.write(!before || states.areStill(before.rows) ? WERE_STILL : 0, enteringRows);
  }

  /** The full state of the audience's nodes, which does not build on earlier frames. */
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

interface Membership {
  cohort: Cohort;
  audience: Audience;
  /** Frames that the client must keep up with before it rejoins. Doubled each time, as a key frame may swamp its link. */
  probation: number;
}

/**
 * The frames of all compact clients. Each interval has one shared cohort. A client that cannot take a frame with the
 * others forks off with what it holds, and rejoins by a key frame once it has kept up for a while.
 */
export class CompactFrames {
  private readonly memberships = new Map<FrameReceiver, Membership>();
  private readonly cohorts = new Set<Cohort>();
  /** The shared cohort of each interval, in ticks. */
  private readonly shared = new Map<number, Cohort>();
  private encoder?: FrameEncoder;
  private mostRows = 0;
  private keyFrameNodesLeft = 0;

  constructor(
    private readonly positionStore: PositionStore,
    private readonly onSkippedFrame: () => void,
  ) {}

  /** From now on the client's frames are of `view`. Returns the placement for its commit. */
  place(client: FrameReceiver, view: Outline, reset: boolean, entering: Uint32Array): Uint8Array {
    if (reset) {
      const probation = this.memberships.get(client)?.probation ?? FIRST_PROBATION_FRAMES;
      this.leave(client);
      const cohort = this.cohortFor(client, view);
      const audience = cohort.enter(client, view.nodes);
      this.memberships.set(client, { cohort, audience, probation });
      return cohort.placement(audience, entering);
    }
    const membership = this.memberships.get(client)!;
    if (entering.length > 0 && membership.cohort.size > 1 && this.isStale(membership.cohort)) this.fork([client]);
    const { cohort, audience: before } = membership;
    if (before.nodes.slots !== view.nodes.slots) this.move(client, cohort, view.nodes);
    return cohort.placement(membership.audience, entering, before);
  }

  /** For a view of the nodes that the client already holds. */
  follow(client: FrameReceiver, { nodes }: Outline): void {
    const { cohort, audience } = this.memberships.get(client)!;
    if (audience.nodes.slots !== nodes.slots) this.move(client, cohort, nodes);
  }

  /** A frame that corrects the client's positions, whatever they are. */
  keyFrame(client: FrameReceiver): Uint8Array {
    const { cohort, audience } = this.memberships.get(client)!;
    return cohort.keyFrame(audience);
  }

  leave(client: FrameReceiver): void {
    const membership = this.memberships.get(client);
    if (membership) this.exit(client, membership);
    this.memberships.delete(client);
  }

  send(tick: number): void {
    this.keyFrameNodesLeft = KEY_FRAME_NODES_A_TICK;
    const first = new Set(this.shared.values());
    // Shared cohorts go first, so that others can rejoin them in this tick.
    for (const cohort of first) this.serve(cohort, tick);
    for (const cohort of this.cohorts) if (!first.has(cohort)) this.serve(cohort, tick);
    if (tick % SHRINK_TICKS !== 0) return;
    if (this.encoder && this.encoder.capacity > nextCapacity(this.mostRows) * 2) this.encoder = undefined;
    this.mostRows = 0;
  }

  private serve(cohort: Cohort, tick: number): void {
    // The graph was replaced, so its members are about to get a whole new view.
    if (cohort.lineage !== this.positionStore.graph.lineage) return this.unshare(cohort);
    cohort.maintain();
    if (!cohort.hasNews) return void (cohort.currentAt = tick);
    if (!this.keepReady(cohort, tick)) return;
    const shared = this.shared.get(cohort.ticksAFrame);
    if (!shared) this.shared.set(cohort.ticksAFrame, cohort);
    else if (shared !== cohort && !this.rejoin(cohort, shared, tick)) return;
    const rows = cohort.rowCount;
    this.mostRows = Math.max(this.mostRows, rows);
    if (!this.encoder || this.encoder.capacity < rows) this.encoder = new FrameEncoder(nextCapacity(rows));
    cohort.advance(this.encoder, tick);
  }

  /** Returns whether the cohort advances in this tick. If so, the members that cannot go along have forked off. */
  private keepReady(cohort: Cohort, tick: number): boolean {
    const isDue = tick - cohort.advancedAt >= cohort.ticksAFrame;
    const waiting: FrameReceiver[][] = [];
    let ready = 0;
    for (const { members } of cohort.audiences.values()) {
      let late: FrameReceiver[] | undefined;
      for (const client of members) {
        if (client.ticksAFrame !== cohort.ticksAFrame) this.fork([client]);
        else if (isDue && client.isDue(tick) && !client.isBehind) ready++;
        else if (isDue) (late ??= []).push(client);
      }
      if (late) waiting.push(late);
    }
    if (ready > 0) {
      for (const clients of waiting) this.fork(clients);
    } else if (isDue) {
      // All wait together, and so stay in step with each other. But no one else should wait for them.
      this.unshare(cohort);
      for (const client of waiting.flat()) {
        if (!client.isBehind) continue;
        cohort.framesInTime = 0;
        this.onSkippedFrame();
      }
    }
    return ready > 0;
  }

  /** Moves those who have kept up into the shared cohort. Returns whether the rest should advance in this tick. */
  private rejoin(cohort: Cohort, shared: Cohort, tick: number): boolean {
    if (cohort.framesInTime < FIRST_PROBATION_FRAMES) return true;
    for (const { members, nodes } of cohort.audiences.values()) {
      for (const client of members) {
        const membership = this.memberships.get(client)!;
        if (cohort.framesInTime < membership.probation) continue;
        // At a longer interval the two may be out of phase.
        if (shared.currentAt !== tick) return false;
        if (this.keyFrameNodesLeft <= 0) return true;
        this.keyFrameNodesLeft -= nodes.slots.length;
        membership.probation = Math.min(membership.probation * 2, LONGEST_PROBATION_FRAMES);
        this.move(client, shared, nodes);
        shared.advancedAt = tick;
        client.sendFrame(shared.keyFrame(membership.audience), tick);
      }
    }
    return cohort.size > 0;
  }

  private cohortFor({ ticksAFrame }: FrameReceiver, { lineage }: Outline): Cohort {
    const shared = this.shared.get(ticksAFrame);
    if (shared?.lineage === lineage && !this.isStale(shared)) return shared;
    const cohort = new Cohort(this.positionStore, ticksAFrame, lineage);
    this.cohorts.add(cohort);
    if (!shared) this.shared.set(ticksAFrame, cohort);
    return cohort;
  }

  private isStale(cohort: Cohort): boolean {
    return cohort.hasNews && this.positionStore.tick - cohort.currentAt > OLDEST_PLACEMENT_TICKS;
  }

  /** The clients are of one audience and one interval. */
  private fork(clients: FrameReceiver[]): void {
    const { cohort, audience } = this.memberships.get(clients[0])!;
    const fork = cohort.fork(audience, clients[0].ticksAFrame);
    this.cohorts.add(fork);
    for (const client of clients) this.move(client, fork, audience.nodes);
  }

  /** The client enters the new audience before it leaves the old, so that the nodes that stay keep their state. */
  private move(client: FrameReceiver, cohort: Cohort, nodes: Audience['nodes']): void {
    const membership = this.memberships.get(client)!;
    const audience = cohort.enter(client, nodes);
    this.exit(client, membership);
    membership.cohort = cohort;
    membership.audience = audience;
  }

  private exit(client: FrameReceiver, { cohort, audience }: Membership): void {
    cohort.exit(client, audience);
    if (cohort.size > 0) return;
    this.cohorts.delete(cohort);
    this.unshare(cohort);
  }

  private unshare(cohort: Cohort): void {
    if (this.shared.get(cohort.ticksAFrame) === cohort) this.shared.delete(cohort.ticksAFrame);
  }
}
