import { start, stop } from 'nact';
import type { Accounts } from '../accounts/accounts.js';
import { BroadcastLoop } from '../broadcast/loop.js';
import type { EditSummary, GraphEdit } from '../graph/edit/edit.js';
import type { FilterInput } from '../graph/filter/filter.js';
import type { Graph, ReadGraph } from '../graph/graph.js';
import { LiveGraph } from '../live/live-graph.js';
import type { ComputeMeasure, MeasureValues } from '../live/measures.js';
import { MemoryBudget } from '../live/memory-budget.js';
import { Pins, type Drags } from '../live/pins.js';
import { PositionStore, type LayoutStart } from '../live/position-store.js';
import { CLOSE_CODE, type ErrorCode } from '../protocol/errors.js';
import type { Limits } from '../protocol/limits.js';
import type { Log } from '../runtime/log.js';
import { Scheduler } from '../runtime/scheduler.js';
import { ClientCoordinator } from './coordinator/client-coordinator.js';
import {
  spawnGraphData,
  type Announce,
  type GraphData,
  type GraphDataMessage,
  type GraphReader,
} from './graph-data/graph-data.js';
import type { GraphHome } from './graph-data/graph-writer.js';
import type { Caller, SessionServices } from './session/request-handlers.js';
import { spawnSession, type Session } from './session/session.js';
import type { Answer } from './supervisor.js';

export interface EngineOptions {
  graph: Graph;
  home: GraphHome;
  layout: LayoutStart;
  dimensions?: 2 | 3;
  rate: number;
  defaultFilter: FilterInput;
  accounts: Accounts;
  /** Where drags go, if not to this server's own nodes. */
  drags?: Drags;
  /** Where measures come from, if not from this server's own threads. */
  computeMeasure?: ComputeMeasure;
  limits: Limits;
  log: Log;
  onRefusal(code: ErrorCode): void;
  /** An actor keeps crashing, so the server must stop. */
  fail(error: Error): void;
}

/** Often enough that a viewport is exact within a second of the last move. */
const TIME_PASSED_MS = 250;

/** The actor system and the broadcast loop, wired together: all of a server but its sockets and its store. */
export class Engine {
  readonly live: LiveGraph;
  readonly reader: GraphReader;
  readonly pins: Pins;
  readonly loop: BroadcastLoop;
  readonly coordinator: ClientCoordinator;
  readonly graphData: GraphData;
  readonly sessions = new Map<Session, Caller>();
  readonly changeListeners = new Set<Announce>();
  private readonly system = start();
  private readonly sessionServices: SessionServices;
  private readonly stopping = new AbortController();
  private readonly timer: NodeJS.Timeout;
  private sessionsSpawned = 0;
  private readonly log: Log;

  /** The first version of the graph is not kept, so that its memory is freed once no one reads it. */
  constructor({ graph, ...options }: EngineOptions) {
    const { layout, dimensions, rate, limits, log } = options;
    this.log = log;
    const budget = new MemoryBudget(limits.maxMemoryBytes);
    const onLayoutCrash = (err: Error): void => log.error({ err }, 'the layout crashed, and starts again');
    const positionStore = new PositionStore(graph, layout, rate, onLayoutCrash, dimensions);
    this.live = new LiveGraph(positionStore, new Scheduler(), budget);
    this.pins = new Pins(positionStore);
    this.loop = new BroadcastLoop(this.live, rate, limits, log);
    const services = { ...options, system: this.system, live: this.live, stopping: this.stopping.signal };
    const announce: Announce = (change) => this.changeListeners.forEach((listener) => listener(change));
    const hasFollowers = (): boolean => this.changeListeners.size > 0;
    const { graphData, reader } = spawnGraphData({ ...services, announce, hasFollowers });
    const coordinator = new ClientCoordinator({ ...services, reader, budget });
    [this.graphData, this.reader, this.coordinator] = [graphData, reader, coordinator];
    this.sessionServices = { ...options, coordinator, reader, budget, drags: options.drags ?? this.pins };
    this.timer = setInterval(() => {
      graphData.tell({ type: 'TimePassed' });
      coordinator.tell({ type: 'TimePassed' });
      this.live.countVersions();
      budget.dropExpired();
    }, TIME_PASSED_MS);
    this.loop.start();
  }

  openSession(caller: Caller): Session {
    // The system itself takes no messages, so it is the quiet parent that sessions need.
    const session = spawnSession(this.system, `session-${++this.sessionsSpawned}`, this.sessionServices, caller);
    this.sessions.set(session, caller);
    void session.stopped.then(() => this.sessions.delete(session));
    return session;
  }

  /** Closes every client's socket. They may connect again. */
  dismissAll(reason: string): void {
    for (const { subscriber } of this.sessions.values()) subscriber.socket.close(CLOSE_CODE.goingAway, reason);
  }

  /** The whole graph, for an origin and its relays. Whatever serves a user goes through `reader`, with a scope. */
  readonly read: ReadGraph = (work) => this.askGraphData((answer) => ({ type: 'FetchMetadata', work, answer }));

  edit(edit: GraphEdit): Promise<EditSummary> {
    return this.askGraphData((answer) => ({ type: 'EditGraph', edit, answer }));
  }

  reload(): Promise<EditSummary> {
    return this.askGraphData((answer) => ({ type: 'ReloadGraph', answer }));
  }

  /** Takes a name such as `pagerank()`. The values are at least as new as the graph is now. */
  measure(name: string): Promise<MeasureValues> {
    return this.reader.measures.current(name);
  }

  askGraphData<Result>(make: (answer: Answer<Result>) => GraphDataMessage): Promise<Result> {
    return this.graphData.ask(make);
  }

  /** Lets the sessions, whose sockets must have closed, and the writes under way finish. */
  async finish(): Promise<void> {
    clearInterval(this.timer);
    this.stopping.abort();
    const saved = this.askGraphData<void>((answer) => ({ type: 'SavePositions', answer })).catch((error: Error) =>
      this.log.warn({ reason: error.message }, 'positions could not be stored'),
    );
    await Promise.all([saved, ...[...this.sessions.keys()].map((session) => session.stopped)]);
  }

  async stop(): Promise<void> {
    clearInterval(this.timer);
    this.stopping.abort();
    this.loop.stop();
    stop(this.system);
    for (const actor of [this.graphData, this.coordinator]) actor.abandon('the server is stopping');
    await Promise.all([this.reader.measures.close(), this.live.positionStore.close()]);
  }
}
