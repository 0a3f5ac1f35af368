/** The part of the graph that someone may see. Filters, routes and Sessions read the graph through one. */
import { LRUCache } from 'lru-cache';
import { inSlices, type Work } from '../../runtime/work.js';
import { NO_SLOT } from '../columns.js';
import type { Graph, Touched } from '../graph.js';
import type { EdgeRecord, Metadata, NodeRecord } from '../records.js';
import type { AttributeColumn } from './attribute-column.js';
import { DEGREES, withTimes } from './attributes.js';
import { cachedColumn } from './column-cache.js';
import { ALWAYS, term, type Condition } from './condition.js';
import { Degrees } from './degrees.js';
import { edgesBetween } from './edges-between.js';
import type { NodeName } from './fields.js';
import { predicateOf } from './predicate.js';
import { edgeReader, measuresOf, nodeReader } from './readers.js';
import { scan, type AttributeTable } from './scan.js';
import { keyOfRule, WHOLE_GRAPH, type ScopeRule } from './scope-rule.js';
import { SlotSet } from './slot-set.js';

export { keyOfRule, WHOLE_GRAPH, type ScopeRule };

const ROWS_A_SLICE = 262_144;
const MOST_SCOPES = 4096;
const MOST_SCOPE_BYTES = 256 * 2 ** 20;

const scopesByGraph = new WeakMap<Graph, LRUCache<string, Scope>>();

/** The scope as the graph is now. Rules that mean the same share one. */
export function* scopeOf(graph: Graph, rule: ScopeRule = WHOLE_GRAPH): Work<Scope> {
  let scopes = scopesByGraph.get(graph);
  if (!scopes) scopesByGraph.set(graph, (scopes = new LRUCache({ max: MOST_SCOPES, maxSize: MOST_SCOPE_BYTES })));
  let scope = scopes.get(keyOfRule(rule));
  if (!scope) {
    const size = 1 + ((graph.nodes.slotCount + graph.edges.slotCount) >> 3);
    scopes.set(keyOfRule(rule), (scope = new Scope(graph, rule)), { size });
  }
  yield* scope.update();
  return scope;
}

export class Scope {
  readonly key: string;
  nodes = new SlotSet(0);
  edges = new SlotSet(0);
  nodeCount = 0;
  edgeCount = 0;
  private scored = new SlotSet(0);
  private scoredCount = 0;
  private version = -1;
  /** The last version that changed the scope in more places than the graph says that it touched. */
  private reshapedAt = 0;
  private readonly degrees = new Map<string, Degrees>();
  private readonly hiddenKeys: string[];
  private readonly nodeCondition: Condition;
  private readonly nodePasses: (slot: number) => boolean;
  private readonly edgePasses: (edge: number) => boolean;

  /** Call `prepare` before reading a degree from its rows. */
  readonly nodeTable: AttributeTable = {
    reader: (name) => {
      const degrees = this.degrees.get(name);
      return degrees ? (slot) => degrees.of(slot) : nodeReader(this.graph, name, this.hiddenKeys);
    },
    column: (name) => this.column('nodes', name),
  };
  readonly edgeTable: AttributeTable = {
    reader: (name) => edgeReader(this.graph, name, this.hiddenKeys),
    column: (name) => this.column('edges', name),
  };

  constructor(
    readonly graph: Graph,
    readonly rule: ScopeRule,
  ) {
    this.key = keyOfRule(rule);
    this.hiddenKeys = rule.hiddenAttributes ?? [];
    this.nodeCondition = withTimes(rule.nodes ?? ALWAYS);
    // A rule may test the attributes that it hides.
    this.nodePasses = predicateOf(this.nodeCondition, (name) => nodeReader(graph, name));
    this.edgePasses = predicateOf(rule.edges ?? ALWAYS, (name) => edgeReader(graph, name));
  }

  get hasQualityScores(): boolean {
    return this.scoredCount > 0;
  }

  /** NO_SLOT for a node outside the scope, as for one that does not exist. */
  slotOf(name: NodeName): number {
    const slot = typeof name === 'string' ? this.graph.nodes.slotOfKey(name) : this.graph.nodes.slotOfId(name);
    return slot !== NO_SLOT && this.nodes.has(slot) ? slot : NO_SLOT;
  }

  /** The node without its position and its hidden keys, and with a label. */
  node(slot: number): NodeRecord & { label: string } {
    const { nodes } = this.graph;
    const node = Object.assign(nodes.attributes(slot), { label: nodes.labelOf(slot) });
    return this.hiddenKeys.length > 0 ? this.withoutHiddenKeys(node) : node;
  }

  /** The node as it was given, without its hidden keys. */
  nodeRecord(slot: number): NodeRecord {
    return this.withoutHiddenKeys(this.graph.nodes.record(slot));
  }

  edge(edge: number): EdgeRecord {
    return this.withoutHiddenKeys(this.graph.edges.record(edge));
  }

  /** Asks the graph itself, so it is right also before the scope has caught up with a change. */
  admitsNode(slot: number): boolean {
    return this.graph.nodes.alive[slot] === 1 && this.nodePasses(slot);
  }

  admitsEdge(edge: number): boolean {
    const { alive, source, target } = this.graph.edges;
    return alive[edge] === 1 && this.edgePasses(edge) && this.admitsNode(source[edge]) && this.admitsNode(target[edge]);
  }

  /** Like the graph's own, but undefined too if nodes or edges that it does not name came or went. */
  touchedSince(version: number): Touched | undefined {
    return this.reshapedAt > version ? undefined : this.graph.touchedSince(version);
  }

  /** Counts the degrees among these attributes. From then on they are kept current. */
  *prepare(attributes: string[]): Work<void> {
    for (const name of attributes) {
      if (!DEGREES.includes(name) || this.degrees.has(name)) continue;
      const degrees = yield* Degrees.over(this.graph, name, this.edges);
      if (!this.degrees.has(name)) this.degrees.set(name, degrees);
    }
  }

  *update(): Work<void> {
    const { graph } = this;
    if (this.version === graph.version) return;
    const touched = this.version < 0 ? undefined : graph.touchedSince(this.version);
    if (touched) this.follow(touched);
    else yield* this.rebuild();
    this.version = graph.version;
  }

  private *rebuild(): Work<void> {
    const { graph, rule } = this;
    const whole = this.key === '' ? undefined : yield* scopeOf(graph);
    const nodes = whole ? yield* scan(this.nodeCondition, whole.nodeTable, whole.nodes) : yield* aliveIn(graph.nodes);
    const between = whole ? yield* edgesBetween(graph, nodes, whole.edges) : yield* aliveIn(graph.edges);
    const edges = whole ? yield* scan(rule.edges ?? ALWAYS, whole.edgeTable, between) : between;
    const scored = yield* scan(term('quality_score', 'exists'), this.nodeTable, nodes);
    // Another reader may have finished first, and prepared degrees since.
    if (this.version === graph.version) return;
    Object.assign(this, { nodes, edges, scored, reshapedAt: graph.version });
    [this.nodeCount, this.edgeCount, this.scoredCount] = [nodes.count(), edges.count(), scored.count()];
    this.degrees.clear();
  }

  private follow(touched: Touched): void {
    const { graph } = this;
    const qualityOf = nodeReader(graph, 'quality_score');
    const flipped: number[] = [];
    for (const slot of touched.nodes) {
      const isIn = this.admitsNode(slot);
      const nodeChange = setMember(this.nodes, slot, isIn);
      this.nodeCount += nodeChange;
      this.scoredCount += setMember(this.scored, slot, isIn && !Number.isNaN(qualityOf(slot)));
      if (nodeChange !== 0 && this.key !== '' && graph.nodes.alive[slot] === 1) flipped.push(slot);
    }
    for (const edge of touched.edges) this.followEdge(edge, touched);
    for (const slot of flipped) for (const edge of graph.edges.at(slot)) this.followEdge(edge, touched);
  }

  private followEdge(edge: number, touched: Touched): void {
    const { alive, source, target } = this.graph.edges;
    const isIn = alive[edge] === 1 && this.nodes.has(source[edge]) && this.nodes.has(target[edge]);
    const change = setMember(this.edges, edge, isIn && this.edgePasses(edge));
    if (change === 0) return;
    this.edgeCount += change;
    for (const degrees of this.degrees.values()) degrees.count(edge, change);
    const isNamed = touched.edges.has(edge) && touched.nodes.has(source[edge]) && touched.nodes.has(target[edge]);
    if (!isNamed) this.reshapedAt = this.graph.version;
  }

  /** Scopes share a column, unless it holds degrees or they may hide its key. */
  private *column(kind: 'nodes' | 'edges', name: string): Work<AttributeColumn> {
    const { graph } = this;
    const isDegree = kind === 'nodes' && DEGREES.includes(name);
    if (isDegree) yield* this.prepare([name]);
    const mayHide = this.hiddenKeys.some((key) => name.includes(key));
    const source = {
      slotCount: graph[kind].slotCount,
      alive: graph[kind].alive,
      version: graph.version,
      touchedSince: (version: number) => (isDegree ? this : graph).touchedSince(version)?.[kind],
      read: (kind === 'nodes' ? this.nodeTable : this.edgeTable).reader(name),
    };
    const key = JSON.stringify([kind, name, isDegree ? this.key : mayHide && this.hiddenKeys]);
    return yield* cachedColumn(graph, key, source, measuresOf(graph).get(name));
  }

  private withoutHiddenKeys<Item extends { metadata?: Metadata }>(item: Item): Item {
    if (!item.metadata || !this.hiddenKeys.some((key) => Object.hasOwn(item.metadata!, key))) return item;
    const shown = Object.entries(item.metadata).filter(([key]) => !this.hiddenKeys.includes(key));
    if (shown.length > 0) item.metadata = Object.fromEntries(shown);
    else delete item.metadata;
    return item;
  }
}

/** Returns by how much the set's size changed. */
function setMember(set: SlotSet, slot: number, isMember: boolean): -1 | 0 | 1 {
  if (set.has(slot) === isMember) return 0;
  set.toggle(slot);
  return isMember ? 1 : -1;
}

function* aliveIn({ alive, slotCount }: { alive: Uint8Array; slotCount: number }): Work<SlotSet> {
  const set = new SlotSet(slotCount);
  const { words } = set;
  yield* inSlices(slotCount, ROWS_A_SLICE, (first, end) => {
    for (let slot = first; slot < end; slot++) words[slot >>> 5] |= alive[slot] << slot;
  });
  return set;
}
