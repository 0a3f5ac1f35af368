import { lowerBound } from '../columns.js';
import type { Metadata, NodeRecord } from '../records.js';
import { isMeasure } from './attributes.js';
import { isPresent, type AttributeReader } from './predicate.js';
import type { Scope } from './scope.js';

/** What `select_attributes` asks for. For nodes, null is all of `metadata`. */
export interface AttributeChoice {
  nodes: string[] | null;
  edges: string[];
}

export const DEFAULT_ATTRIBUTES: AttributeChoice = { nodes: null, edges: [] };

type NamedReaders = [name: string, read: AttributeReader<number>][];

function metadataOf(readers: NamedReaders, slot: number): Metadata | undefined {
  const entries = readers.map(([name, read]) => [name, read(slot)]).filter(([, value]) => isPresent(value));
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

/** The attributes that a view's clients are sent. Encoders read nothing else of a node or an edge's `metadata`. */
export class Projection {
  /** Each is equal for two projections that give the same of a row that has not changed, measures apart. */
  readonly nodeKey: string;
  readonly edgeKey: string;
  readonly hasEdgeMetadata: boolean;
  /** The chosen measures, in the order of the view's nodes. They change with no write to a node, so a view keeps its own. */
  readonly measures: Float64Array[] = [];
  private readonly version: number;
  private readonly nodeReaders?: NamedReaders;
  private readonly edgeReaders: NamedReaders;

  constructor(
    private readonly scope: Scope,
    { nodes, edges }: AttributeChoice,
    slots: Uint32Array,
  ) {
    const { hiddenAttributes = [] } = scope.rule;
    this.version = scope.graph.version;
    this.nodeKey = nodes === null && hiddenAttributes.length === 0 ? '' : JSON.stringify([nodes, hiddenAttributes]);
    this.hasEdgeMetadata = edges.length > 0;
    this.edgeKey = this.hasEdgeMetadata ? JSON.stringify([edges, hiddenAttributes]) : '';
    this.edgeReaders = edges.map((name) => [name, scope.edgeTable.reader(name)]);
    this.nodeReaders = nodes?.map((name) => {
      const read = scope.nodeTable.reader(name);
      if (!isMeasure(name) || slots.length === 0 || read(slots[0]) === undefined) return [name, read];
      const values = new Float64Array(slots.length);
      for (let at = 0; at < slots.length; at++) values[at] = read(slots[at]) as number;
      this.measures.push(values);
      return [name, (slot) => values[lowerBound(slots, slot)]];
    });
  }

  /** A view takes a while to send. A node that has left the scope meanwhile shows no more than it did. */
  node(slot: number): NodeRecord & { label: string } {
    const node = this.scope.node(slot);
    if (this.withholds(slot)) return { id: node.id, metadata_id: node.metadata_id, label: node.metadata_id };
    if (!this.nodeReaders) return node;
    const { metadata: _all, ...fields } = node;
    const metadata = metadataOf(this.nodeReaders, slot);
    return metadata ? { ...fields, metadata } : fields;
  }

  /** By slot, and right for these edges. NaN where none was given, or where a write has taken the edge out of the scope. */
  weights(slots: Iterable<number>): Float64Array {
    const { scope, version } = this;
    const { weight, changedAt } = scope.graph.edges;
    if (scope.key === '' || scope.graph.version === version) return weight;
    let shown = weight;
    for (const edge of slots) {
      if (changedAt[edge] <= version || scope.admitsEdge(edge)) continue;
      if (shown === weight) shown = weight.slice();
      shown[edge] = NaN;
    }
    return shown;
  }

  edgeMetadata(edge: number): Metadata | undefined {
    const isShown = this.hasEdgeMetadata && (this.scope.key === '' || this.scope.admitsEdge(edge));
    return isShown ? metadataOf(this.edgeReaders, edge) : undefined;
  }

  /** Equal texts mean equal records at the same `changedAt`. Undefined if the record must not be cached. */
  cacheKey(slot: number): string | undefined {
    return this.measures.length > 0 || this.withholds(slot) ? undefined : this.nodeKey;
  }

  private withholds(slot: number): boolean {
    return this.scope.key !== '' && !this.scope.admitsNode(slot);
  }
}
