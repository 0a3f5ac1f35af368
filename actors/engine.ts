import { dispatch, start, stop, type Ref } from 'nact';
import type { Accounts } from '../accounts/accounts.js';
import { Pins, type Drags } from '../live/pins.js';
import { BroadcastLoop } from '../broadcast/loop.js';
import { PositionStore, type LayoutStart } from '../live/position-store.js';
import { Scheduler } from '../runtime/scheduler.js';
import { LiveGraph } from '../live/live-graph.js';
import type { EditSummary, GraphEdit } from '../graph/edit/edit.js';
import type { FilterInput } from '../graph/filter/filter.js';
import type { Graph } from '../graph/graph.js';
import type { ReadGraph } from '../graph/placed-graph.js';
import { CLOSE_CODE, type ErrorCode } from '../protocol/errors.js';
import type { Limits } from '../protocol/limits.js';
import type { Log } from '../runtime/log.js';
import { ask, type Answer } from './ask.js';
import { spawnCoordinator, type Coordinator } from './coordinator/client-coordinator.js';
import type { Caller, SessionServices } from './session/request-handlers.js';
import { spawnGraphData, type GraphDataMessage } from './graph-data/graph-data.js';
import { GraphWriter, type Announce, type GraphHome } from './graph-data/graph-writer.js';
import { spawnSession, type Session } from './session/session.js';

export interface EngineOptions {
  graph: Graph;
  home: GraphHome;
  layout: LayoutStart;
  rate: number;
  defaultFilter: FilterInput;
  accounts: Accounts;
  /** Where drags go, if not to this server's own nodes. */
  drags?: Drags;
  limits: Limits;
  log: Log;
  onRefusal(code: ErrorCode): void;
}

const AGE_CHECK_MS = 30_000;
const DOUBT_CHECK_MS = 1000;
/** Positions are stored once nothing has moved for this long. */
const SETTLED_MS = 1000;

/** The actor system and the broadcast loop, wired together: all of a server but its sockets and its store. */
export class Engine {
  readonly live: LiveGraph;
  readonly pins: Pins;
  readonly loop: BroadcastLoop;
  readonly coordinator: Coordinator;
  readonly graphData: Ref<GraphDataMessage>;
  readonly sessions = new Set<Session>();
  readonly changeListeners = new Set<Announce>();
  private readonly callers = new Set<Caller>();
  private readonly system = start();
  private readonly writer: GraphWriter;
  private readonly sessionServices: SessionServices;
  private readonly stopping = new AbortController();
  private readonly timers: NodeJS.Timeout[];
  private sessionsSpawned = 0;
  private isSavingPositions = false;

  constructor(private readonly options: EngineOptions) {
    const { graph, home, layout, rate, accounts, limits, log } = options;
    const scheduler = new Scheduler();
    const motion = new PositionStore(graph, layout, rate, (err) =>
      log.error({ err }, 'the layout crashed, and starts again'),
    );
    const live = (this.live = new LiveGraph(motion, scheduler));
    this.pins = new Pins(motion);
    this.loop = new BroadcastLoop(motion, scheduler, rate, limits, log);
    this.coordinator = spawnCoordinator(this.system, {
      live,
      // A relay's comes from whichever origin it follows.
      get requireAuth() {
        return accounts.requireAuth;
      },
      limits,
      log,
    });
    this.writer = new GraphWriter(live, home, (change) => {
      dispatch(this.coordinator.ref, { type: 'GraphChanged' });
      for (const listener of this.changeListeners) listener(change);
    });
    this.graphData = spawnGraphData(this.system, { live, writer: this.writer, log, stopping: this.stopping.signal });
    const { defaultFilter, onRefusal, drags = this.pins } = options;
    const coordinator = this.coordinator.ref;
    this.sessionServices = { coordinator, accounts, live, defaultFilter, drags, limits, log, onRefusal };
    this.timers = [
      setInterval(() => dispatch(coordinator, { type: 'TimePassed' }), AGE_CHECK_MS),
      setInterval(() => this.saveIfSettled(), SETTLED_MS / 4),
      setInterval(() => this.catchUpIfInDoubt(), DOUBT_CHECK_MS),
    ];
    this.loop.start();
  }

  openSession(caller: Caller): Session {
    // The system itself takes no messages, so it is the quiet parent that sessions need.
    const session = spawnSession(this.system, `session-${++this.sessionsSpawned}`, this.sessionServices, caller);
    this.sessions.add(session);
    this.callers.add(caller);
    void session.stopped.then(() => {
      this.sessions.delete(session);
      this.callers.delete(caller);
    });
    return session;
  }

  /** Closes every client's socket. They may connect again. */
  dismissAll(reason: string): void {
    for (const { subscriber } of this.callers) subscriber.socket.close(CLOSE_CODE.goingAway, reason);
  }

  readonly read: ReadGraph = (work) => this.askGraphData((answer) => ({ type: 'FetchMetadata', work, answer }));

  edit(edit: GraphEdit): Promise<EditSummary> {
    return this.askGraphData((answer) => ({ type: 'EditGraph', edit, answer }));
  }

  reload(): Promise<EditSummary> {
    return this.askGraphData((answer) => ({ type: 'ReloadGraph', answer }));
  }

  askGraphData<Result>(make: (answer: Answer<Result>) => GraphDataMessage): Promise<Result> {
    return ask(this.graphData, make);
  }

  /** Lets the sessions, whose sockets must have closed, and the writes under way finish. */
  async finish(): Promise<void> {
    this.timers.forEach(clearInterval);
    this.stopping.abort();
    await Promise.all([...this.sessions].map((session) => session.stopped));
    await this.savePositions();
  }

  async stop(): Promise<void> {
    this.timers.forEach(clearInterval);
    this.stopping.abort();
    this.loop.stop();
    stop(this.system);
    await this.live.motion.close();
  }

  private catchUpIfInDoubt(): void {
    if (!this.writer.isInDoubt) return;
    // A refusal means that GraphData is busy or starting again, and the next check comes soon.
    this.askGraphData<void>((answer) => ({ type: 'CatchUpWithStore', answer })).catch(() => {});
  }

  private saveIfSettled(): void {
    const { tick, lastMovedAt } = this.live.motion;
    const isSettled = (tick - lastMovedAt) * this.loop.tickMs > SETTLED_MS;
    if (isSettled && this.writer.hasUnsavedPositions && !this.isSavingPositions) void this.savePositions();
  }

  private async savePositions(): Promise<void> {
    this.isSavingPositions = true;
    try {
      await this.askGraphData<void>((answer) => ({ type: 'SavePositions', answer }));
      this.isSavingPositions = false;
    } catch (error) {
      this.options.log.warn({ reason: (error as Error).message }, 'positions could not be stored');
      setTimeout(() => (this.isSavingPositions = false), SETTLED_MS * 10).unref();
    }
  }
}
