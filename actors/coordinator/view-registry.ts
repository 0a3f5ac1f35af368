import { bytesOfView, recomputeFilteredNodes, type View } from '../../graph/filter/pipeline.js';
import { isWithin } from '../../graph/filter/scope-guard.js';
import type { Scope } from '../../graph/filter/scope.js';
import type { ViewSpec } from '../../graph/filter/view.js';
import type { Lease, MemoryBudget } from '../../live/memory-budget.js';
import { SievecastError, viewTooLarge } from '../../protocol/errors.js';
import { theLimit, type Limits } from '../../protocol/limits.js';
import type { Log } from '../../runtime/log.js';
import type { Work } from '../../runtime/work.js';
import type { GraphReader } from '../graph-data/graph-data.js';
import { ActorRestarted, type Answer } from '../supervisor.js';

/** A client, as the coordinator sees it. */
export interface ViewClient {
  /** The most nodes that it can be sent. */
  readonly maxNodes: number;
  /** The view that it follows has been computed again. */
  onViewComputed(): void;
  /** That view cannot be computed, and the client no longer follows it. */
  onViewFailed(): void;
}

export interface ViewRequest {
  spec: ViewSpec;
  /** For the server's own default filter, and for one that was in force already. */
  bypassesLimits: boolean;
  answer: Answer<FollowedView>;
}

/** A client's handle on the view that it follows. `view` is always the latest. */
export interface FollowedView {
  readonly view: View;
}

/** One view, shared by all clients whose scope, filter, attributes and viewport mean the same. */
interface SharedView {
  readonly spec: ViewSpec;
  readonly followers: Set<ViewClient>;
  /** Those that asked for it, each with the reader's revision that the view must reach first. */
  readonly waiting: Map<ViewClient, ViewRequest & { revision: number }>;
  readonly lease: Lease;
  readonly releaseScope: () => void;
  view?: View;
  /** The reader's revision that `view` is of, and where the nodes were when all were last tested. */
  revision: number;
  positionsVersion: number;
  isComputing: boolean;
}

export type Computed = { shared: SharedView } & (
  Pick<SharedView, 'view' | 'revision' | 'positionsVersion'> | { error: unknown }
);

export interface CoordinatorServices {
  reader: GraphReader;
  budget: MemoryBudget;
  limits: Limits;
  log: Log;
}

const AGE_CHECK_MS = 30_000;
const VIEWPORT_CHECK_MS = 500;

/** The views that someone follows or waits for. Each is computed in slices, and only when it is out of date. */
export class ViewRegistry {
  readonly byKey = new Map<string, SharedView>();
  /** The way back from a client to its views. */
  private readonly followed = new Map<ViewClient, SharedView>();
  private readonly awaited = new Map<ViewClient, SharedView>();
  private bytes = 0;

  constructor(
    private readonly services: CoordinatorServices,
    private readonly onComputed: (computed: Computed) => void,
  ) {}

  /** The client goes on following its view until this one is up to date, or is refused. */
  request(client: ViewClient, request: ViewRequest): void {
    const { reader, limits } = this.services;
    this.refuse(client, new ActorRestarted());
    let shared = this.byKey.get(request.spec.key);
    try {
      const freesOne = this.followed.get(client)?.followers.size === 1;
      if (!shared && !request.bypassesLimits && this.byKey.size - Number(freesOne) >= limits.maxViews) {
        throw new SievecastError('limit_reached', `distinct views have reached ${theLimit(limits, 'maxViews')}`);
      }
      shared ??= this.open(request.spec);
    } catch (error) {
      return request.answer.reject(error);
    }
    shared.waiting.set(client, { ...request, revision: reader.revision });
    this.awaited.set(client, shared);
    if (shared.revision === reader.revision) this.putInForce(client, shared);
    else this.refresh(shared);
  }

  /** Takes the client out of its views. A request that waits is told to ask again. */
  remove(client: ViewClient): void {
    this.refuse(client, new ActorRestarted());
    this.stopFollowing(client);
  }

  refreshAll(): void {
    for (const shared of this.byKey.values()) {
      this.refresh(shared);
      for (const name of shared.spec.measures) this.services.reader.measures.refresh(name);
    }
  }

  /** Their clients get no frames until they are refreshed, so these views do not wait for the next `GraphChanged`. */
  refreshNarrowed(): void {
    for (const shared of this.byKey.values()) if (this.hasLeftScope(shared)) this.refresh(shared);
  }

  /** Tests every node again, for the views whose nodes have aged or may have crossed the viewport. */
  retestStale(): void {
    for (const shared of this.byKey.values()) {
      const { spec, view } = shared;
      const since = view ? Math.abs(Date.now() - view.steps.testedAt) : 0;
      const hasAged = spec.filter.maxAgeDays !== null && since >= AGE_CHECK_MS;
      const hasMoved = spec.planes.length > 0 && shared.positionsVersion !== this.services.reader.positionsVersion;
      if (hasAged || (hasMoved && since >= VIEWPORT_CHECK_MS)) this.refresh(shared, true);
    }
  }

  take({ shared, ...result }: Computed): void {
    if (!this.has(shared)) return;
    if ('error' in result) return this.giveUp(shared, result.error);
    this.bytes += bytesOfView(result.view!) - (shared.view ? bytesOfView(shared.view) : 0);
    Object.assign(shared, result, { isComputing: false });
    if (shared.followers.size > 0) shared.lease.count({ buffers: bytesOfView(result.view!) });
    for (const client of shared.followers) client.onViewComputed();
    for (const [client, { revision }] of [...shared.waiting])
      if (revision <= result.revision) this.putInForce(client, shared);
    // Followers catch up at the next GraphChanged, which is paced. So a feed cannot keep a view computing all the time.
    if (this.has(shared) && (shared.waiting.size > 0 || this.hasLeftScope(shared))) this.refresh(shared);
  }

  close(): void {
    for (const shared of this.byKey.values()) this.drop(shared);
  }

  private has(shared: SharedView): boolean {
    return this.byKey.get(shared.spec.key) === shared;
  }

  private hasLeftScope({ view }: SharedView): boolean {
    return view !== undefined && !isWithin(view.outline, this.services.reader.currentScope(view.scope.key));
  }

  private open(spec: ViewSpec): SharedView {
    const { reader, budget } = this.services;
    const shared: SharedView = {
      spec,
      releaseScope: reader.holdScope(spec.rule),
      lease: budget.lease('views'),
      followers: new Set(),
      waiting: new Map(),
      revision: -1,
      positionsVersion: -1,
      isComputing: false,
    };
    this.byKey.set(spec.key, shared);
    return shared;
  }

  /** Starts to compute the view, unless it is up to date or under way. The result goes to `onComputed`. */
  private refresh(shared: SharedView, retests: boolean = false): void {
    const { reader } = this.services;
    if (shared.isComputing || (shared.revision === reader.revision && !retests)) return;
    shared.isComputing = true;
    reader
      .read(shared.spec.rule, (scope, { positions }) => this.compute(shared, scope, positions, retests))
      .then(
        (computed) => computed && this.onComputed(computed),
        (error: unknown) => this.onComputed({ shared, error }),
      );
  }

  private *compute(
    shared: SharedView,
    scope: Scope,
    positions: Float32Array,
    retests: boolean,
  ): Work<Computed | undefined> {
    const { revision, positionsVersion: positionsNow } = this.services.reader;
    const { view: earlier, spec } = shared;
    const work = recomputeFilteredNodes(scope, spec, { positions, earlier, retests });
    // A view that everyone has left is not worth finishing.
    for (; this.has(shared); yield) {
      const { done, value: view } = work.next();
      if (done)
        return {
          shared,
          view,
          revision,
          positionsVersion: earlier && !retests ? shared.positionsVersion : positionsNow,
        };
    }
    return undefined;
  }

  private putInForce(client: ViewClient, shared: SharedView): void {
    const { bypassesLimits, answer } = shared.waiting.get(client)!;
    try {
      if (!bypassesLimits) this.checkLimits(client, shared);
    } catch (error) {
      return this.refuse(client, error);
    }
    shared.lease.count({ buffers: bytesOfView(shared.view!) });
    this.stopFollowing(client);
    this.followed.set(client, shared);
    this.awaited.delete(client);
    shared.followers.add(client);
    shared.waiting.delete(client);
    answer.resolve(shared as FollowedView);
  }

  private checkLimits({ maxNodes }: ViewClient, { view, followers, lease }: SharedView): void {
    const { limits } = this.services;
    if (view!.counts.visible_nodes > maxNodes) throw viewTooLarge(view!.counts.visible_nodes, limits);
    if (followers.size > 0) return;
    if (this.bytes > limits.maxViewBytes) {
      throw new SievecastError('limit_reached', `views would take more than ${theLimit(limits, 'maxViewBytes')}`);
    }
    lease.reserve({ buffers: bytesOfView(view!) });
  }

  /** Trying again would fail again, so this costs the view's own clients their sockets, and no one else. */
  private giveUp(shared: SharedView, error: unknown): void {
    this.services.log.error({ err: error }, 'a view could not be computed');
    for (const client of [...shared.waiting.keys(), ...shared.followers]) {
      this.refuse(client, error);
      this.stopFollowing(client);
      client.onViewFailed();
    }
  }

  private refuse(client: ViewClient, error: unknown): void {
    const shared = this.awaited.get(client);
    if (!shared) return;
    shared.waiting.get(client)!.answer.reject(error);
    shared.waiting.delete(client);
    this.awaited.delete(client);
    this.dropIfUnused(shared);
  }

  private stopFollowing(client: ViewClient): void {
    const shared = this.followed.get(client);
    this.followed.delete(client);
    if (shared?.followers.delete(client)) this.dropIfUnused(shared);
  }

  private dropIfUnused(shared: SharedView): void {
    if (shared.followers.size + shared.waiting.size === 0) this.drop(shared);
  }

  private drop(shared: SharedView): void {
    this.byKey.delete(shared.spec.key);
    this.bytes -= shared.view ? bytesOfView(shared.view) : 0;
    shared.lease.release();
    shared.releaseScope();
  }
}
