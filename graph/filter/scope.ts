/** The part of one version of the graph that someone may see. Filters, routes and Sessions read the graph through one. */
import { CELLS_A_STEP, type Cache, type Work } from '../../runtime/work.js';
import type { Graph } from '../graph.js';
import type { EdgeRecord, NodeRecord } from '../records.js';
import { NO_SLOT, type SlotSet } from '../slots.js';
import { AttributeTable, type Derivation, type RowKind } from './attribute-table.js';
import { withTimes } from './attributes.js';
import { ALWAYS, asSortedSet, type Condition } from './condition.js';
import type { NodeName } from './fields.js';
import type { ClientFilter, SavedFilter } from './filter.js';
import { AS_SET, matchingEdges, matchingRows, type Matches } from './matching.js';

/** What someone may see. The conditions take no measures. */
export interface ScopeRule {
  nodes?: Condition;
  edges?: Condition;
  /** Keys of `metadata`, of nodes and edges alike. */
  hiddenAttributes?: string[];
}

export const WHOLE_GRAPH: ScopeRule = {};

/** Keeps a selection that names no node from turning into no selection, which would show everything. */
const NO_SUCH_NODE = '(no such node)';

const keysByRule = new WeakMap<ScopeRule, string>();

function textOf({ nodes = ALWAYS, edges = ALWAYS, hiddenAttributes = [] }: ScopeRule): string {
  return JSON.stringify([nodes, edges, asSortedSet(hiddenAttributes)]);
}

/** Equal for rules that mean the same, and empty for the whole graph. */
export function keyOfRule(rule: ScopeRule): string {
  if (!keysByRule.has(rule)) keysByRule.set(rule, textOf(rule) === textOf(WHOLE_GRAPH) ? '' : textOf(rule));
  return keysByRule.get(rule)!;
}

/** The rows of a scope that not every row is in, with their counts. */
interface Members {
  /** The rule's condition on nodes, with its times read. */
  condition: Condition;
  nodes: Matches;
  edges: Matches;
  nodeCount: number;
  edgeCount: number;
}

export class Scope {
  readonly key: string;
  readonly hiddenKeys: readonly string[];
  readonly nodes: SlotSet;
  readonly edges: SlotSet;
  readonly nodeCount: number;
  readonly edgeCount: number;
  /**
   * No change after this version has moved a node or an edge out of the scope. To remove one is not to move it out,
   * since what is gone has no new values or positions to tell.
   */
  narrowedAt = 0;
  /** No change after this version has moved one out, or removed one. */
  shrankAt = 0;
  private hasScores?: boolean;

  /** Without members, it has every row. */
  private constructor(
    readonly graph: Graph,
    readonly rule: ScopeRule,
    readonly derivations: Cache<Derivation>,
    private readonly members?: Members,
  ) {
    this.key = keyOfRule(rule);
    this.hiddenKeys = rule.hiddenAttributes ?? [];
    this.nodes = members?.nodes.rows ?? graph.nodes.alive;
    this.edges = members?.edges.rows ?? graph.edges.alive;
    this.nodeCount = members?.nodeCount ?? graph.nodes.count;
    this.edgeCount = members?.edgeCount ?? graph.edges.count;
  }

  static whole(graph: Graph, derivations: Cache<Derivation> = new Map()): Scope {
    return new Scope(graph, WHOLE_GRAPH, derivations);
  }

  /** The part of this whole graph that a rule leaves. Given that of an earlier version, it costs what has changed. */
  *narrow(rule: ScopeRule, earlier?: Scope): Work<Scope> {
    const { graph, derivations } = this;
    if ((rule.nodes ?? ALWAYS) === ALWAYS && (rule.edges ?? ALWAYS) === ALWAYS)
      return new Scope(graph, rule, derivations);
    const before = earlier?.graph.nodes.rows === graph.nodes.rows ? earlier.members : undefined;
    const condition = before?.condition ?? withTimes(rule.nodes ?? ALWAYS);
    // The tables are those of the whole graph, since a rule may test the attributes that it hides.
    const nodes = yield* matchingRows(condition, this.attributes('nodes'), this.nodes, before?.nodes);
    const within = { graph, nodes: nodes.rows, candidates: this.edges };
    const edges = yield* matchingEdges(AS_SET, within, rule.edges ?? ALWAYS, this.attributes('edges'), before?.edges);
    const nodeCount = nodes.rows === before?.nodes.rows ? before.nodeCount : nodes.rows.count();
    const edgeCount = edges.rows === before?.edges.rows ? before.edgeCount : edges.rows.count();
    const scope = new Scope(graph, rule, derivations, { condition, nodes, edges, nodeCount, edgeCount });
    scope.narrowedAt = before ? earlier!.narrowedAt : graph.version;
    scope.shrankAt = before ? earlier!.shrankAt : graph.version;
    if (before) for (const kind of ['nodes', 'edges'] as const) yield* scope.noteLosses(kind, earlier!);
    if (before?.nodes.rows === nodes.rows && earlier!.graph.nodes.quality === graph.nodes.quality) {
      scope.hasScores = earlier!.hasScores;
    }
    return scope;
  }

  /** It may still hide attributes. */
  get hasEveryRow(): boolean {
    return !this.members;
  }

  attributes(kind: RowKind): AttributeTable {
    return new AttributeTable(this, kind);
  }

  *hasQualityScores(): Work<boolean> {
    const { quality } = this.graph.nodes;
    const hasScore = (slot: number): boolean => !Number.isNaN(quality.number(slot));
    return (this.hasScores ??= !quality.isEmpty && (yield* this.nodes.some(hasScore, CELLS_A_STEP)));
  }

  /** NO_SLOT for a node outside the scope, as for one that does not exist. */
  slotOf(name: NodeName): number {
    const slot = typeof name === 'string' ? this.graph.nodes.slotOfKey(name) : this.graph.nodes.slotOfId(name);
    return this.nodes.has(slot) ? slot : NO_SLOT;
  }

  /** The node without its position and its hidden keys, and with a label. */
  node(slot: number, withMetadata: boolean = true): NodeRecord & { label: string } {
    const { nodes } = this.graph;
    const node = withMetadata ? nodes.attributes(slot, this.hiddenKeys) : nodes.fields(slot);
    node.label ??= node.metadata_id;
    return node as NodeRecord & { label: string };
  }

  edge(edge: number): EdgeRecord {
    return this.graph.edges.record(edge, this.hiddenKeys);
  }

  /** The filter with its nodes named by `metadata_id`. A key stays even if no node has it yet; an unknown id is skipped. */
  toSavedFilter(filter: ClientFilter): SavedFilter {
    const keysOf = (name: NodeName): string[] => {
      if (typeof name === 'string') return [name];
      return this.slotOf(name) === NO_SLOT ? [] : [this.graph.nodes.key[this.slotOf(name)]];
    };
    const { selected_node_ids: selected, path } = filter;
    const keys = new Set(selected.flatMap(keysOf));
    if (keys.size === 0 && selected.length > 0) keys.add(NO_SUCH_NODE);
    const saved = { ...filter, selected_node_ids: [...keys] };
    if (path) saved.path = { from: keysOf(path.from)[0] ?? NO_SUCH_NODE, to: keysOf(path.to)[0] ?? NO_SUCH_NODE };
    return saved;
  }

  private *noteLosses(kind: RowKind, earlier: Scope): Work<void> {
    const { alive, version } = this.graph[kind];
    for (const slot of yield* this[kind].changedSince(earlier[kind])) {
      if (this[kind].has(slot)) continue;
      this.shrankAt = version;
      if (alive.has(slot)) this.narrowedAt = version;
    }
  }
}
