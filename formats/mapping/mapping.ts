import type { SourceEdge } from '../../graph/builder.js';
import { GraphError, SCORE_FIELDS, AXES, type Metadata, type NodeInput } from '../../graph/records.js';
import { orUndefined } from '../../runtime/or-undefined.js';
import { checkReadOptions, EDGE_FIELDS, NODE_FIELDS, type Field, type ReadOptions } from '../options.js';
import { ItemError, listed, shown, Remarks } from '../remarks.js';
import { Columns, pairEnds, Row, type SourceColumn, type Role } from './columns.js';
import { Converter, KIND_OF, UNFIT, scaleScores } from './conversion.js';
import { isBlank } from './numbers.js';
import { isObject, keep, smallInteger, type End } from './values.js';

/** A node before its key is decided. Its `id` is still the one in the source. */
export type DraftNode = Omit<NodeInput, 'id' | 'metadata_id'> & { id?: End; metadata_id?: End };
export type DraftEdge = Omit<SourceEdge, 'source' | 'target'> & { source: End; target: End };
type Mapped = Partial<Record<Field, string | number>> & { metadata?: Metadata; keepKey?: boolean };

export interface MappingReport {
  /** The attributes that each field was read from. */
  fields: Partial<Record<Field, string[]>>;
  /** The attributes that were kept in `metadata`. */
  nodeMetadata: string[];
  edgeMetadata: string[];
}

/** An edge that lacks an end. */
export class MissingEndError extends ItemError {
  constructor(
    message: string,
    field: 'source' | 'target',
    readonly otherEnd?: End,
  ) {
    super(message, field);
  }
}

const SCORE_LIKE = /score|rank|quality|authority|centrality|confidence|rating/i;

const isScore = (name: string): boolean => name === 'quality_score' || name === 'authority_score';

/** An attribute called `metadata` holds more attributes: as an object, or as JSON text, which is how Neo4j has it. */
function nestedMetadataOf(value: unknown): Metadata | undefined {
  if (typeof value !== 'string' || !value.startsWith('{')) return isObject(value) ? value : undefined;
  return orUndefined(() => JSON.parse(value) as Metadata);
}

function valueAt(metadata: Metadata, path: string): unknown {
  if (Object.hasOwn(metadata, path)) return metadata[path];
  const [first, ...rest] = path.split('.');
  const inner = Object.hasOwn(metadata, first) ? metadata[first] : first === 'metadata' ? metadata : undefined;
  return rest.length > 0 && isObject(inner) ? valueAt(inner, rest.join('.')) : undefined;
}

/** Sets a node's key. If the source's id is a small integer, it is kept as the requested id. */
export function keyed(node: DraftNode, key: string): NodeInput {
  if (node.id !== undefined) node.id = smallInteger(String(node.id));
  node.metadata_id = key;
  return node as NodeInput;
}

/**
 * Finds fields among attributes, by their usual names or by `map`, and keeps the rest in `metadata`.
 * For records that come from no file: call `node` and `edge` for each, then `finish`, and only then build the graph.
 */
export class FieldMapper {
  readonly remarks = new Remarks();
  readonly nodeColumns: Columns;
  readonly edgeColumns: Columns;
  private readonly converter: Converter;
  /** Fields that may also stand inside `metadata`, each with the column that says where. */
  private readonly nested = new Map<Columns, SourceColumn[]>();
  private readonly keysById = new Map<End, string>();
  private readonly winners: (Role | undefined)[] = [];

  constructor(private readonly options: ReadOptions = {}) {
    checkReadOptions(options);
    const map = options.map ?? {};
    this.nodeColumns = new Columns(NODE_FIELDS, map);
    this.edgeColumns = new Columns(EDGE_FIELDS, map);
    this.converter = new Converter(options, this.remarks);
    for (const columns of [this.nodeColumns, this.edgeColumns]) {
      const paths = columns.fields.map((field) => map[field] ?? (KIND_OF[field] === 'score' ? field : ''));
      this.nested.set(
        columns,
        paths.filter((path) => path !== '').map((path) => columns.named(path)),
      );
    }
  }

  /** The key is the record's `metadata_id`, else its `id`. */
  node(attributes: Metadata): NodeInput {
    const node = this.nodeOf(this.addAll(new Row(), this.nodeColumns, attributes));
    const key = node.metadata_id ?? node.id;
    if (node.id !== undefined && node.metadata_id !== undefined) this.keysById.set(node.id, String(key));
    else delete node.id;
    if (key !== undefined) return keyed(node, String(key));
    throw new GraphError(`a node has no id among ${listed(Object.keys(attributes))}; name it with --map id=NAME`, 'id');
  }

  /** An end refers to the `id` of a record passed to `node`, or else to a key. */
  edge(attributes: Metadata): SourceEdge {
    const edge = this.edgeOf(this.addAll(new Row(), this.edgeColumns, attributes));
    const keyOf = (end: End): string => this.keysById.get(end) ?? String(end);
    return { ...edge, source: keyOf(edge.source), target: keyOf(edge.target) };
  }

  /** Resolves dates and scales scores in place, which needs all the nodes. Throws if a `map` entry matched nothing. */
  finish(nodes: NodeInput[]): MappingReport {
    this.settleDates(nodes);
    const report = this.report();
    for (const [field, name] of Object.entries(this.options.map ?? {})) {
      if (name) this.checkFound(field as Field, name);
    }
    for (const field of SCORE_FIELDS) {
      const scale = this.options.scale?.[field];
      if (scale) this.remarks.note(scaleScores(nodes, field, scale));
    }
    const scoreLike = report.nodeMetadata.filter((name) => SCORE_LIKE.test(name));
    if (scoreLike.length > 0 && SCORE_FIELDS.every((field) => !report.fields[field])) {
      this.remarks.note(
        `no score is guessed; to filter by ${listed(scoreLike)}, use --map quality_score=${scoreLike[0]}`,
      );
    }
    return report;
  }

  /** Call at the end of each file, because the next may write its dates in another order. */
  settleDates(nodes: DraftNode[]): void {
    this.converter.dates.settle(nodes);
  }

  /** Adds a JSON object's members to a row. A position may be an object or a list. */
  addAll(row: Row, columns: Columns, attributes: Metadata): Row {
    for (const name in attributes) {
      const value = attributes[name];
      const isPosition = (name === 'position' || name === 'pos') && columns === this.nodeColumns;
      if (!(isPosition && this.addPosition(row, name, value))) row.add(columns.named(name), value);
    }
    return row;
  }

  nodeOf(row: Row): DraftNode {
    return this.mapRow(row, this.nodeColumns) as DraftNode;
  }

  edgeOf(row: Row): DraftEdge {
    const edge = this.mapRow(row, this.edgeColumns);
    if (edge.source !== undefined && edge.target !== undefined) return edge as DraftEdge;
    const end = edge.source === undefined ? 'source' : 'target';
    const hasColumn = row.columns.some(({ roles }) => roles.some((role) => role.field === end));
    const advice = ` among ${listed(row.columns.map(({ name }) => name))}; name it with --map ${end}=NAME`;
    throw new MissingEndError(`an edge has no ${end}${hasColumn ? '' : advice}`, end, edge.source ?? edge.target);
  }

  /** Fills the fields that a node still lacks from its `metadata`. */
  fillFromMetadata(record: Mapped, columns: Columns = this.nodeColumns): void {
    for (const { name, roles } of this.nested.get(columns)!) {
      const value = valueAt(record.metadata!, name);
      if (value === undefined || value === null) continue;
      for (const role of roles) {
        if (record[role.field] !== undefined) continue;
        this.fill(record, role, name, value);
        if (record[role.field] !== undefined || !isScore(name) || isBlank(String(value))) continue;
        delete record.metadata![name];
        keep(record.metadata!, `original_${name}`, value);
      }
    }
  }

  private addPosition(row: Row, name: string, value: unknown): boolean {
    const isList = Array.isArray(value) && (value.length === 2 || value.length === 3) && value.every(Number.isFinite);
    if (!isList && !(isObject(value) && Object.keys(value).every((axis) => /^[xyz]$/.test(axis)))) return false;
    AXES.forEach((axis, at) => {
      row.add(this.nodeColumns.fixed(`${name}.${axis}`, axis), (value as Metadata)[isList ? at : axis]);
    });
    return true;
  }

  private mapRow({ columns, values }: Row, family: Columns): Mapped {
    const { winners } = this;
    for (let slot = 0; slot < family.fields.length; slot++) winners[slot] = undefined;
    for (let at = 0; at < columns.length; at++) {
      if (values[at] === undefined || values[at] === null) continue;
      for (const role of columns[at].roles) {
        if (role.rank < (winners[role.slot]?.rank ?? Infinity)) winners[role.slot] = role;
      }
    }
    if (family === this.edgeColumns) pairEnds(columns, winners);
    const record: Mapped = {};
    for (let at = 0; at < columns.length; at++) {
      const value = values[at];
      if (value === undefined || value === null) continue;
      const column = columns[at];
      let isConsumed = false;
      for (const role of column.roles) {
        if (winners[role.slot] !== role) continue;
        winners[role.slot] = undefined;
        if (this.fill(record, role, column.name, value)) isConsumed = true;
      }
      if (!isConsumed) this.keepIn(record, column, value, family);
    }
    if (record.metadata !== undefined) this.fillFromMetadata(record, family);
    return record;
  }

  /** Returns true if the field captures the whole value, so that it need not also be kept in `metadata`. */
  private fill(record: Mapped, role: Role, name: string, value: unknown): boolean {
    const converted = this.converter.convert(value, name, role);
    if (converted === UNFIT) return false;
    if (converted === undefined) return true;
    record[role.field] = converted;
    role.used = true;
    // An edge's own id becomes its key only where edges are parallel, so it stays in `metadata` as well.
    if (role.field === 'edge_key') return role.isGuess ? false : (record.keepKey = true);
    const kind = KIND_OF[role.field];
    if (kind === 'score') return !Object.hasOwn(this.options.scale ?? {}, role.field);
    return !(kind === 'text' && Array.isArray(value) && value.length > 1);
  }

  private keepIn(record: Mapped, column: SourceColumn, value: unknown, family: Columns): void {
    const { name, key } = column;
    const nestedMetadata = name === 'metadata' ? nestedMetadataOf(value) : undefined;
    column.kept = true;
    if (nestedMetadata === undefined) {
      // A score that was scaled or rejected is renamed, or it would be read as the score again.
      keep((record.metadata ??= {}), isScore(name) && family === this.nodeColumns ? `original_${name}` : key, value);
    } else if (record.metadata === undefined) {
      record.metadata = { ...nestedMetadata };
    } else {
      for (const inner in nestedMetadata) keep(record.metadata, inner, nestedMetadata[inner]);
    }
  }

  private checkFound(field: Field, name: string): void {
    const isOfEdges = this.edgeColumns.fields.includes(field);
    const columns = isOfEdges ? this.edgeColumns : this.nodeColumns;
    const isUsed = (column: SourceColumn): boolean => column.roles.some((role) => role.field === field && role.used);
    if (columns.all.some((column) => columns.isMapped(column.name, field) && isUsed(column))) return;
    if (field === 'id' && columns.all.some((column) => column.kept && columns.isMapped(column.name, field))) {
      throw new GraphError(
        `--map id=${name}: the format fixes what edges call a node; for keys, use --map metadata_id=${name}`,
      );
    }
    const names = columns.all.filter((column) => column.kept || column.roles.some((role) => role.used));
    const others =
      names.length === 0 ? '' : `; there are ${listed([...new Set(names.map((column) => column.name))], 30)}`;
    throw new GraphError(
      `--map ${field}=${name}: no ${isOfEdges ? 'edge' : 'node'} has a value for ${shown(name)}${others}`,
      field,
    );
  }

  private report(): MappingReport {
    const fields: MappingReport['fields'] = {};
    const namesOf = (columns: SourceColumn[]): string[] => [...new Set(columns.map(({ name }) => name))];
    for (const family of [this.nodeColumns, this.edgeColumns]) {
      for (const field of family.fields) {
        const used = family.all.filter(({ roles }) => roles.some((role) => role.field === field && role.used));
        if (used.length > 0) fields[field] = namesOf(used);
      }
    }
    const keptOf = (family: Columns): string[] => namesOf(family.all.filter(({ kept }) => kept));
    return { fields, nodeMetadata: keptOf(this.nodeColumns), edgeMetadata: keptOf(this.edgeColumns) };
  }
}
