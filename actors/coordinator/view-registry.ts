import type { LiveGraph } from '../../live/live-graph.js';
import { normalizeFilter, type ClientFilter } from '../../graph/filter/filter.js';
import type { Graph } from '../../graph/graph.js';
import { recomputeFilteredNodes } from '../../graph/filter/pipeline.js';
import { recheckView, refreshView } from '../../graph/filter/refresh.js';
import type { View } from '../../graph/filter/view.js';
import type { Work } from '../../runtime/work.js';

/** One view, shared by all clients whose filters mean the same. */
export interface SharedView<Client> {
  readonly key: string;
  readonly filter: ClientFilter;
  /** Those that have it in force. */
  readonly followers: Set<Client>;
  /** Those that asked for it, and wait until it is up to date. */
  readonly waiting: Set<Client>;
  view?: View;
  /** The stage's revision that `view` is of. */
  revision: number;
  isComputing: boolean;
  /** Time has passed, so its nodes' ages must be tested again. */
  hasAged: boolean;
}

export type Computed<Client> = { shared: SharedView<Client> } & ({ view: View; revision: number } | { error: unknown });

function bytesOf(view: View | undefined): number {
  return view ? view.nodes.byteLength + view.edges.byteLength : 0;
}

/** The views that someone holds or waits for. Each is computed in slices, and only when it is out of date. */
export class ViewRegistry<Client> {
  bytes = 0;
  private readonly byKey = new Map<string, SharedView<Client>>();

  constructor(
    private readonly live: LiveGraph,
    private readonly onComputed: (computed: Computed<Client>) => void,
  ) {}

  get size(): number {
    return this.byKey.size;
  }

  all(): Iterable<SharedView<Client>> {
    return this.byKey.values();
  }

  has(shared: SharedView<Client>): boolean {
    return this.byKey.get(shared.key) === shared;
  }

  open(filter: ClientFilter): SharedView<Client> {
    const key = JSON.stringify(normalizeFilter(filter));
    let shared = this.byKey.get(key);
    if (!shared) {
      shared = {
        key,
        filter,
        followers: new Set(),
        waiting: new Set(),
        revision: -1,
        isComputing: false,
        hasAged: false,
      };
      this.byKey.set(key, shared);
    }
    return shared;
  }

  closeIfUnused(shared: SharedView<Client>): void {
    if (shared.followers.size + shared.waiting.size > 0 || !this.has(shared)) return;
    this.byKey.delete(shared.key);
    this.bytes -= bytesOf(shared.view);
  }

  /** Starts to compute the view, unless it is up to date or under way. The result goes to `onComputed`. */
  refresh(shared: SharedView<Client>): void {
    if (shared.isComputing || (shared.revision === this.live.revision && !shared.hasAged)) return;
    shared.isComputing = true;
    this.live
      .read(({ graph }) => this.compute(shared, graph))
      .then(
        (computed) => computed && this.onComputed(computed),
        (error: unknown) => this.onComputed({ shared, error }),
      );
  }

  /** Takes a result that came through `onComputed`. */
  update(shared: SharedView<Client>, view: View, revision: number): void {
    this.bytes += bytesOf(view) - bytesOf(shared.view);
    Object.assign(shared, { view, revision, isComputing: false });
  }

  private *compute(shared: SharedView<Client>, graph: Graph): Work<Computed<Client> | undefined> {
    const { view, filter, hasAged } = shared;
    shared.hasAged = false;
    const now = Date.now();
    const work = view
      ? (hasAged ? recheckView : refreshView)(view, graph, now)
      : recomputeFilteredNodes(graph, filter, now);
    // A view that everyone has left is not worth finishing.
    while (this.has(shared)) {
      const step = work.next();
      if (step.done) return { shared, view: step.value, revision: this.live.revision };
      yield;
    }
    return undefined;
  }
}
