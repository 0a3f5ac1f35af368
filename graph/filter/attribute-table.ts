/** The attributes of one version's nodes or edges, by the names that conditions use, as one scope shows them. */
import { CELLS_A_STEP, inSteps, SharedWork, type Cache, type Work } from '../../runtime/work.js';
import { Column, newWriter, type MemorySize } from '../column.js';
import type { Graph } from '../graph.js';
import { numberOrNone, timeOf, valueOfKey, type Metadata } from '../records.js';
import type { SlotSet, Versioned } from '../slots.js';
import { amountOf, DEGREES, isMeasure, keyOfName, MODIFIED_TIME, SCORE, valueAt } from './attributes.js';
import type { AttributeKey, AttributeReader } from './condition.js';

export type RowKind = 'nodes' | 'edges';

interface Attribute {
  read: AttributeReader<number>;
  /** The columns that `read` reads. A row's value changes only if one of them changes in that row. */
  inputs: Column[];
  /** Present if no one column holds the values. Attributes with the same name for it have the same values. */
  derivedName?: string;
}

/** A column that is computed from others, and what it was computed from. */
export interface Derivation {
  inputs: Versioned[];
  column: SharedWork<Column>;
}

/** What a table needs of its scope. */
export interface AttributeAccess {
  graph: Graph;
  /** The scope's key, and the edges that count towards its degrees. */
  key: string;
  edges: SlotSet;
  hiddenKeys: readonly string[];
  derivations: Cache<Derivation>;
}

const ROWS_A_STEP = 4096;

function stored(column: Column): Attribute {
  return { read: (slot) => column.get(slot), inputs: [column] };
}

/** It answers from the measures that the graph had at its first question, so make one for each computation. */
export class AttributeTable {
  private readonly attributes = new Map<AttributeKey, Attribute>();

  constructor(
    private readonly access: AttributeAccess,
    private readonly kind: RowKind,
  ) {}

  readonly reader = (key: AttributeKey): AttributeReader<number> => this.attribute(key).read;

  /** The columns on which these attributes depend, always in the same order. */
  inputsOf(keys: AttributeKey[]): Column[] {
    return keys.flatMap((key) => this.attribute(key).inputs);
  }

  /** Counts the degrees among these attributes. Until then they read as missing. */
  *prepare(keys: AttributeKey[]): Work<void> {
    for (const name of DEGREES) if (keys.includes(name)) this.attributes.set(name, stored(yield* this.degrees(name)));
  }

  /** All values of an attribute, for a scan. */
  *column(key: AttributeKey): Work<Column> {
    const { read, inputs, derivedName } = this.attribute(key);
    return derivedName === undefined ? inputs[0] : yield* this.columnOfRows(derivedName, inputs, read);
  }

  /** The attribute as numbers to rank by, with dates in milliseconds. */
  *amounts(key: AttributeKey): Work<Column> {
    const column = yield* this.column(key);
    if (!column.hasNonNumbers) return column;
    const name = JSON.stringify(['amounts', key, this.attribute(key).derivedName]);
    return yield* this.columnOfRows(name, [column], (slot) => numberOrNone(amountOf(column.get(slot))));
  }

  private attribute(key: AttributeKey): Attribute {
    let attribute = this.attributes.get(key);
    if (!attribute) {
      attribute = (this.kind === 'nodes' ? this.ofNodes(key) : this.ofEdges(key)) ?? this.inMetadata(key as string);
      this.attributes.set(key, attribute);
    }
    return attribute;
  }

  private ofNodes(key: AttributeKey): Attribute | undefined {
    const { nodes, measures } = this.access.graph;
    switch (key) {
      case 'metadata_id':
        return { read: (slot) => nodes.key[slot], inputs: [], derivedName: key };
      case 'label':
        return { read: (slot) => nodes.labelOf(slot), inputs: [nodes.label], derivedName: key };
      case 'node_type':
        return stored(nodes.type);
      case 'namespace':
        return stored(nodes.namespace);
      case 'domain':
        return stored(nodes.domain);
      case 'quality_score':
        return stored(nodes.quality);
      case 'authority_score':
        return stored(nodes.authority);
      case 'modified_at':
        return stored(nodes.modifiedAt);
      case SCORE:
        return stored(nodes.score);
      case MODIFIED_TIME: {
        const read = (slot: number): unknown => numberOrNone(timeOf(nodes.modifiedAt.get(slot) as string | undefined));
        return { read, inputs: [nodes.modifiedAt], derivedName: 'time' };
      }
    }
    return isMeasure(key) ? stored(measures.get(key) ?? Column.EMPTY) : undefined;
  }

  private ofEdges(key: AttributeKey): Attribute | undefined {
    const { edges } = this.access.graph;
    if (key === 'edge_type') return stored(edges.type);
    if (key === 'weight') return { read: (edge) => edges.weightOf(edge), inputs: [edges.weight], derivedName: key };
    return isMeasure(key) ? stored(Column.EMPTY) : undefined;
  }

  /** The key itself wins over a way through nested objects. A hidden key is as good as missing. */
  private inMetadata(name: string): Attribute {
    const key = keyOfName(name);
    const path = key.split('.');
    const own = this.ofKey(key);
    if (path.length === 1) return own;
    const outer = this.ofKey(path[0]);
    const inputs = [...own.inputs, ...outer.inputs];
    if (outer.inputs[0].isEmpty) return { ...own, inputs };
    const read = (slot: number): unknown => {
      const value = own.read(slot);
      return value === undefined ? valueAt(outer.read(slot), path, 1) : value;
    };
    return { read, inputs, derivedName: JSON.stringify(['path', key, own.inputs[0].isEmpty]) };
  }

  private ofKey(key: string): Attribute {
    const table = this.access.graph[this.kind];
    if (this.access.hiddenKeys.includes(key)) return stored(Column.EMPTY);
    const column = table.keyColumn(key);
    if (column || table.otherKeys.isEmpty) return stored(column ?? Column.EMPTY);
    const read = (slot: number): unknown => valueOfKey((table.otherKeys.get(slot) ?? {}) as Metadata, key);
    return { read, inputs: [table.otherKeys], derivedName: JSON.stringify(['key', key]) };
  }

  private columnOfRows(name: string, columns: Column[], read: AttributeReader<number>): Work<Column> {
    const { alive } = this.access.graph[this.kind];
    const inputs = [alive, ...columns];
    return this.derive(name, inputs, function* (column, changed) {
      const writer = newWriter();
      const write = (slot: number): unknown =>
        (column = column.with(slot, alive.has(slot) ? read(slot) : undefined, writer));
      if (!changed) yield* alive.each(write, ROWS_A_STEP);
      for (const slots of changed ?? []) yield* inSteps(slots.length, (at) => write(slots[at]), ROWS_A_STEP);
      return column;
    });
  }

  private degrees(name: string): Work<Column> {
    const { graph, edges, key } = this.access;
    const ends: ('source' | 'target')[] = [];
    if (name !== 'in_degree()' || !graph.directed) ends.push('source');
    if (name !== 'out_degree()' || !graph.directed) ends.push('target');
    const { alive } = graph.nodes;
    return this.derive(JSON.stringify([ends, key]), [alive, edges], function* (column, changed) {
      if (!changed) {
        const counts = new Float64Array(graph.nodes.slotCount);
        for (const end of ends) {
          const nodeOfEdge = graph.edges[end];
          yield* edges.each((edge) => counts[nodeOfEdge[edge]]++, CELLS_A_STEP);
        }
        return Column.ofNumbers(counts);
      }
      const [changedNodes, changedEdges] = changed;
      const writer = newWriter();
      const add = (slot: number, step: number): unknown =>
        (column = column.with(slot, (column.number(slot) || 0) + step, writer));
      yield* inSteps(changedNodes.length, (at) => add(changedNodes[at], 0), ROWS_A_STEP);
      const count = (edge: number): void =>
        ends.forEach((end) => add(graph.edges[end][edge], edges.has(edge) ? 1 : -1));
      yield* inSteps(changedEdges.length, (at) => count(changedEdges[at]), ROWS_A_STEP);
      return column;
    });
  }

  /**
   * A derived column is cached with its inputs. For other versions of those, `update` gets the cached column and the
   * rows in which each input differs. With nothing cached, it gets an empty column.
   */
  private *derive(
    name: string,
    inputs: Versioned[],
    update: (column: Column, changed?: Uint32Array[]) => Work<Column>,
  ): Work<Column> {
    const { graph, derivations } = this.access;
    const key = `${graph.nodes.rows.copy} ${this.kind} ${name}`;
    const last = derivations.get(key);
    if (last?.inputs.every((input, at) => input === inputs[at])) return yield* last.column.result();
    const derivation = { inputs, column: new SharedWork(updated(last, inputs, update)) };
    derivations.set(key, derivation, graph[this.kind].slotCount * 10 + key.length * 2);
    const column = yield* derivation.column.result();
    const size: MemorySize = { heap: key.length * 2, buffers: 0 };
    column.addSizeTo(size);
    // It keeps its inputs too, after the graph has let go of them.
    if (derivations.get(key) === derivation) derivations.set(key, derivation, (size.heap + size.buffers) * 2);
    return column;
  }
}

function* updated(
  last: Derivation | undefined,
  inputs: Versioned[],
  update: (column: Column, changed?: Uint32Array[]) => Work<Column>,
): Work<Column> {
  if (!last) return yield* update(Column.EMPTY);
  const changed: Uint32Array[] = [];
  for (const [at, input] of inputs.entries()) changed.push(yield* input.changedSince(last.inputs[at]));
  return yield* update(yield* last.column.result(), changed);
}
