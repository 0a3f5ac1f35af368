/** A graph as some edits would leave it, with only the difference held. Drafts stack, so an edit can fail alone. */
import { eachOf, type Work } from '../../runtime/work.js';
import type { Graph } from '../graph.js';
import { withOwnMetadata, type EdgeIdentity, type EdgeRecord, type NodeRecord, type NodeUpdate } from '../records.js';
import { NO_SLOT } from '../slots.js';
import { FreeIds, Plan, updatedRecord, type PlannedChange } from './plan.js';

/** Undefined where there is no such edge. */
interface EdgeRevision {
  before: EdgeRecord | undefined;
  after: EdgeRecord | undefined;
}

const EDGES_PER_STEP = 1024;

function edgeName({ source, target, edge_type, edge_key = '' }: EdgeIdentity<number>): string {
  return `${source} ${target} ${edge_type?.length ?? ''} ${edge_type ?? ''}${edge_key}`;
}

export class GraphDraft {
  private readonly ids: FreeIds;
  /** By id. */
  private readonly nodes = new Map<number, NodeUpdate | { key: string; after: NodeRecord | undefined }>();
  private readonly idsByKey = new Map<string, number>();
  /** Nodes that are put at their position even if their record is as it was. */
  private readonly placed = new Set<number>();
  private readonly edges = new Map<string, EdgeRevision>();
  /** The keyed edges that this draft adds, by their ends and type. */
  private readonly addedKeyed = new Map<string, EdgeRecord[]>();

  /** Over the graph itself, or over another draft of it. */
  constructor(
    readonly graph: Graph,
    private readonly base?: GraphDraft,
  ) {
    this.ids = new FreeIds(graph, base?.ids.nextId);
  }

  get size(): number {
    return this.nodes.size + this.edges.size;
  }

  idOf(key: string): number | undefined {
    const id = this.idsByKey.get(key);
    if (id !== undefined) return (this.nodes.get(id) as { after?: NodeRecord }).after?.id;
    if (this.base) return this.base.idOf(key);
    const slot = this.graph.nodes.slotOfKey(key);
    return slot === NO_SLOT ? undefined : this.graph.nodes.id[slot];
  }

  /** A copy, which the caller may change. */
  node(id: number): NodeRecord | undefined {
    const revision = this.nodes.get(id);
    if (revision && 'values' in revision) return updatedRecord(this.graph, revision);
    return revision ? revision.after && withOwnMetadata(revision.after) : this.nodeInBase(id);
  }

  /** Whether the node is still as the graph has it. */
  isUntouched(id: number): boolean {
    return !this.nodes.has(id) && (this.base?.isUntouched(id) ?? true);
  }

  /** Whether this very draft removed the node, and has not added it again. */
  hasRemoved(key: string): boolean {
    return this.idsByKey.has(key) && this.idOf(key) === undefined;
  }

  isPlaced(id: number): boolean {
    return this.placed.has(id) || this.base?.isPlaced(id) === true;
  }

  addNode(key: string): number {
    const id = this.ids.take();
    this.setNode(id, key, { id, metadata_id: key });
    return id;
  }

  /** Undefined removes it. Its edges must be removed too. */
  setNode(id: number, key: string, after: NodeRecord | undefined): void {
    this.nodes.set(id, { key, after });
    this.idsByKey.set(key, id);
  }

  /** For an untouched node, and values of which at least one is new. */
  updateNode(update: NodeUpdate): void {
    this.nodes.set(update.id, update);
  }

  place(id: number): void {
    this.placed.add(id);
  }

  /** The edge with exactly this identity. */
  edge(identity: EdgeIdentity<number>): EdgeRecord | undefined {
    const revision = this.edges.get(edgeName(identity));
    if (revision) return revision.after;
    if (this.base) return this.base.edge(identity);
    const slot = this.graph.findEdge(identity);
    return slot === NO_SLOT ? undefined : this.graph.edges.record(slot);
  }

  /** The keyed edges with these ends and this type, oldest first. In an undirected graph, either way round. */
  *keyedEdges(pair: EdgeIdentity<number>): Generator<EdgeRecord> {
    const earlier = this.base?.keyedEdges(pair) ?? this.keyedInGraph(pair);
    for (const edges of [earlier, this.addedKeyed.get(this.pairName(pair)) ?? []]) {
      for (const edge of edges) {
        const { after } = this.edges.get(edgeName(edge)) ?? { after: edge };
        if (after) yield after;
      }
    }
  }

  /** Undefined removes it. */
  setEdge(identity: EdgeIdentity<number>, after: EdgeRecord | undefined, before = this.edge(identity)): void {
    const name = edgeName(identity);
    const revision = this.edges.get(name);
    if (revision) return void (revision.after = after);
    if (!before && !after) return;
    this.edges.set(name, { before, after });
    if (before || identity.edge_key === undefined) return;
    const pair = this.pairName(identity);
    if (!this.addedKeyed.get(pair)?.push(after!)) this.addedKeyed.set(pair, [after!]);
  }

  *removeEdgesAt(ids: Set<number>): Work<void> {
    const { nodes, edges } = this.graph;
    let sincePause = 0;
    for (const id of ids) {
      const slot = nodes.slotOfId(id);
      for (const edge of slot === NO_SLOT ? [] : edges.at(slot)) {
        const record = edges.record(edge);
        this.setEdge(record, undefined, this.base ? this.base.edge(record) : record);
        if (++sincePause % EDGES_PER_STEP === 0) yield;
      }
      if (++sincePause % EDGES_PER_STEP === 0) yield;
    }
    for (const { after } of ids.size === 0 ? [] : (this.base?.edges.values() ?? [])) {
      if (after && (ids.has(after.source) || ids.has(after.target))) this.setEdge(after, undefined);
    }
  }

  /** Takes in a draft that was made over this one. */
  *absorb(draft: GraphDraft): Work<void> {
    yield* eachOf([...draft.nodes], ([id, revision]) =>
      'values' in revision ? this.updateNode(revision) : this.setNode(id, revision.key, revision.after),
    );
    yield* eachOf([...draft.edges.values()], ({ before, after }) => {
      const either = after ?? before;
      if (either) this.setEdge(either, after, before);
    });
    for (const id of draft.placed) this.placed.add(id);
    this.ids.nextId = draft.ids.nextId;
  }

  /** The step from this draft's base to this draft. */
  *plan(): Work<PlannedChange> {
    const plan = new Plan(this.graph, this.ids);
    const ids = [...this.nodes.keys()];
    yield* eachOf([...this.nodes.values()], (revision, at) => {
      if ('values' in revision) plan.updateNode(revision);
      else plan.reviseNode(this.nodeInBase(ids[at]), revision.after, this.placed.has(ids[at]));
    });
    yield* eachOf([...this.edges.values()], ({ before, after }) => plan.reviseEdge(before, after));
    return plan.done();
  }

  private nodeInBase(id: number): NodeRecord | undefined {
    if (this.base) return this.base.node(id);
    const slot = this.graph.nodes.slotOfId(id);
    return slot === NO_SLOT ? undefined : this.graph.nodes.record(slot);
  }

  private pairName({ source, target, edge_type }: EdgeIdentity<number>): string {
    const swaps = !this.graph.directed && target < source;
    return edgeName(swaps ? { source: target, target: source, edge_type } : { source, target, edge_type });
  }

  private *keyedInGraph({ source, target, edge_type }: EdgeIdentity<number>): Generator<EdgeRecord> {
    const { nodes, edges, directed } = this.graph;
    if (edges.keyedCount === 0) return;
    for (const edge of edges.between(nodes.slotOfId(source), nodes.slotOfId(target), edge_type, directed)) {
      if (edges.keyOf(edge) !== undefined) yield edges.record(edge);
    }
  }
}
