import { recomputeFilteredNodes } from '../../graph/filter/pipeline.js';
import { recheckView, refreshView } from '../../graph/filter/refresh.js';
import type { View, ViewSpec } from '../../graph/filter/view.js';
import type { Graph } from '../../graph/graph.js';
import type { Work } from '../../runtime/work.js';
import type { GraphReader } from '../graph-data/graph-reader.js';

/** One view, shared by all clients whose scope, filter, attributes and viewport mean the same. */
export interface SharedView<Client> {
  readonly spec: ViewSpec;
  /** Those that have it in force. */
  readonly followers: Set<Client>;
  /** Those that asked for it, and wait until it is up to date. */
  readonly waiting: Set<Client>;
  latest?: ComputedView;
  isComputing: boolean;
}

export interface ComputedView {
  view: View;
  /** The reader's revision that the view is of. */
  revision: number;
  hasQualityScores: boolean;
  /** When every node was last tested, and where the nodes were then. */
  tested: { time: number; positionsVersion: number };
}

export type Computed<Client> = { shared: SharedView<Client> } & ({ result: ComputedView } | { error: unknown });

const AGE_CHECK_MS = 30_000;
const VIEWPORT_CHECK_MS = 500;

function bytesOf(view: View | undefined): number {
  if (!view) return 0;
  const { nodes, edges, trace, projection } = view;
  const sets = [trace.matching, trace.reach?.reached, trace.reach?.selected].map((set) => set?.words);
  return [nodes, edges, ...sets, ...projection.measures].reduce((sum, list) => sum + (list?.byteLength ?? 0), 0);
}

/** The views that someone holds or waits for. Each is computed in slices, and only when it is out of date. */
export class ViewRegistry<Client> {
  bytes = 0;
  readonly byKey = new Map<string, SharedView<Client>>();

  constructor(
    private readonly reader: GraphReader,
    private readonly onComputed: (computed: Computed<Client>) => void,
  ) {}

  has(shared: SharedView<Client>): boolean {
    return this.byKey.get(shared.spec.key) === shared;
  }

  open(spec: ViewSpec): SharedView<Client> {
    const shared = this.byKey.get(spec.key) ?? { spec, followers: new Set(), waiting: new Set(), isComputing: false };
    this.byKey.set(spec.key, shared);
    return shared;
  }

  closeIfUnused(shared: SharedView<Client>): void {
    if (shared.followers.size + shared.waiting.size > 0 || !this.has(shared)) return;
    this.byKey.delete(shared.spec.key);
    this.bytes -= bytesOf(shared.latest?.view);
  }

  /** Starts to compute the view, unless it is up to date or under way. The result goes to `onComputed`. */
  refresh(shared: SharedView<Client>, retests: boolean = false): void {
    if (shared.isComputing || (shared.latest?.revision === this.reader.revision && !retests)) return;
    shared.isComputing = true;
    this.reader
      .read(shared.spec.rule, ({ graph }, { positions }) => this.compute(shared, graph, positions, retests))
      .then(
        (result) => result && this.onComputed({ shared, result }),
        (error: unknown) => this.onComputed({ shared, error }),
      );
  }

  /** Tests every node again, for the views whose nodes have aged or may have crossed the viewport. */
  retestStale(): void {
    for (const shared of this.byKey.values()) {
      const { spec, latest } = shared;
      if (!latest) continue;
      const since = Math.abs(Date.now() - latest.tested.time);
      const hasAged = spec.filter.maxAgeDays !== null && since >= AGE_CHECK_MS;
      const hasMoved = spec.planes.length > 0 && latest.tested.positionsVersion !== this.reader.positionsVersion;
      if (hasAged || (hasMoved && since >= VIEWPORT_CHECK_MS)) this.refresh(shared, true);
    }
  }

  /** Takes a result that came through `onComputed`. */
  update(shared: SharedView<Client>, latest: ComputedView): void {
    this.bytes += bytesOf(latest.view) - bytesOf(shared.latest?.view);
    Object.assign(shared, { latest, isComputing: false });
  }

  private *compute(
    shared: SharedView<Client>,
    graph: Graph,
    positions: Float32Array,
    retests: boolean,
  ): Work<ComputedView | undefined> {
    const { latest, spec } = shared;
    const { revision, positionsVersion } = this.reader;
    const time = Date.now();
    const tested = latest && !retests ? latest.tested : { time, positionsVersion };
    const work = latest
      ? (retests ? recheckView : refreshView)(latest.view, graph, time, positions)
      : recomputeFilteredNodes(graph, spec, time, positions);
    // A view that everyone has left is not worth finishing.
    for (; this.has(shared); yield) {
      const { done, value: view } = work.next();
      if (done) return { view, revision, hasQualityScores: view.scope.hasQualityScores, tested };
    }
    return undefined;
  }
}
