import type { EdgeInput, Metadata, NodeRecord } from '../../graph/records.js';
import { Columns } from '../mapping/columns.js';
import { EDGE_FIELDS, NODE_FIELDS, type Field } from '../options.js';

/** What a writer is given. It may go through each list twice. */
export interface ExportedGraph {
  directed: boolean;
  nodes: () => Iterable<NodeRecord>;
  edges: () => Iterable<EdgeInput>;
  /** Told of the heap that each distinct attribute is about to take. It may throw. */
  reserve?: (heapBytes: number) => void;
}

type Item = NodeRecord | EdgeInput;
export type ValueKind = 'text' | 'integer' | 'number' | 'boolean' | 'texts';

/** An attribute of a format that has no nested values. */
export interface FlatAttribute {
  name: string;
  kind: ValueKind;
  /** Its place among the attributes. */
  at: number;
}

/** Its entries here and in `Columns`, and its place in a header. */
const ATTRIBUTE_BYTES = 400;
const IDENTITY: readonly Field[] = ['id', 'metadata_id', 'source', 'target'];
const FRACTIONS: readonly string[] = ['quality_score', 'authority_score', 'x', 'y', 'z', 'weight'];
/** Names that a format or its reader acts on, for nodes and edges alike. */
const RESERVED = /^(|metadata(\..*)?|pos|position|id|key|source|target|directed)$/s;

function kindOf(value: unknown): ValueKind {
  if (typeof value === 'number') return Number.isSafeInteger(value) ? 'integer' : 'number';
  if (typeof value === 'boolean') return 'boolean';
  return Array.isArray(value) && value.every((item) => typeof item === 'string') ? 'texts' : 'text';
}

function commonKind(first: ValueKind, second: ValueKind): ValueKind {
  if (first === second) return first;
  return [first, second].every((kind) => kind === 'integer' || kind === 'number') ? 'number' : 'text';
}

/** Lists and objects are JSON. */
export const asText = (value: unknown): string => (typeof value === 'object' ? JSON.stringify(value) : String(value));

/** The fields and `metadata` keys of all nodes or all edges, as one flat list. */
export class FlatAttributes {
  readonly list: FlatAttribute[] = [];
  private readonly ofFields = new Map<string, FlatAttribute>();
  private readonly ofMetadata = new Map<string, FlatAttribute>();
  private readonly columns: Columns;
  private readonly fields: Field[];

  /** `own` are the fields that the format writes in its own syntax, not as attributes. */
  constructor(kind: 'node' | 'edge', own: readonly Field[] = []) {
    this.columns = new Columns(kind === 'node' ? NODE_FIELDS : EDGE_FIELDS, {});
    this.fields = this.columns.fields.filter((field) => !IDENTITY.includes(field) && !own.includes(field));
  }

  /** The first pass. It yields an empty text for each item and each `metadata` key, so that its caller can pause. */
  *collect(items: Iterable<Item>, reserve: ExportedGraph['reserve']): Generator<string> {
    for (const item of items) {
      const fields = item as unknown as Metadata;
      for (const field of this.fields) this.enter(this.ofFields, field, fields[field]);
      for (const key in item.metadata) {
        if (!this.ofMetadata.has(key)) reserve?.(ATTRIBUTE_BYTES + key.length * 2);
        const attribute = this.enter(this.ofMetadata, key, item.metadata[key]);
        if (attribute?.name === key && this.readsAsField(key, fields)) attribute.name = `metadata.${key}`;
        yield '';
      }
      yield '';
    }
    const ofFields = this.fields.flatMap((field) => this.ofFields.get(field) ?? []);
    for (const attributes of [ofFields, this.ofMetadata.values()]) {
      for (const attribute of attributes) {
        attribute.at = this.list.push(attribute) - 1;
        yield '';
      }
    }
  }

  valuesOf(item: Item): [FlatAttribute, unknown][] {
    const values: [FlatAttribute, unknown][] = [];
    const add = (attribute: FlatAttribute | undefined, value: unknown): void => {
      if (attribute !== undefined && value !== undefined && value !== null) values.push([attribute, value]);
    };
    for (const field of this.fields) add(this.ofFields.get(field), (item as unknown as Metadata)[field]);
    for (const key in item.metadata) add(this.ofMetadata.get(key), item.metadata[key]);
    return values;
  }

  private enter(attributes: Map<string, FlatAttribute>, name: string, value: unknown): FlatAttribute | undefined {
    if (value === undefined || value === null) return undefined;
    const kind = attributes === this.ofFields && FRACTIONS.includes(name) ? 'number' : kindOf(value);
    let attribute = attributes.get(name);
    if (attribute === undefined) attributes.set(name, (attribute = { name, kind, at: 0 }));
    attribute.kind = commonKind(attribute.kind, kind);
    return attribute;
  }

  /** Whether a reader would take this key of `metadata` for one of the item's fields. */
  private readsAsField(key: string, fields: Metadata): boolean {
    const { roles } = this.columns.named(key);
    return RESERVED.test(key) || roles.some(({ field, isGuess }) => !isGuess || fields[field] === undefined);
  }
}
