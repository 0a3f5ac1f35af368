import { SaxesParser } from 'saxes';
import { GraphError } from '../../graph/records.js';
import { orUndefined } from '../../runtime/or-undefined.js';
import { Row, type SourceColumn, type Columns } from '../mapping/columns.js';
import type { DraftNode } from '../mapping/mapping.js';
import { typedValue } from '../mapping/numbers.js';
import { countLines, detached } from '../mapping/values.js';
import { addEdgeRow, LONGEST_ITEM, type Reader, type Reading } from '../reader.js';
import { ItemError } from '../remarks.js';
import { XmlMender } from './mending.js';

export type XmlAttributes = Record<string, string | undefined>;

/** An attribute as the head of a file declares it. */
export interface Declaration {
  column: SourceColumn;
  type: string;
  isList: boolean;
  fallback?: unknown;
}

/** A node or edge whose end tag has not come yet. */
export interface OpenItem {
  isEdge: boolean;
  id?: string;
  row: Row;
  family: Columns;
  line: number;
  depth: number;
  /** The edge's own direction, if it gives one. */
  isDirected?: boolean;
}

const MAX_DEPTH = 1000;

/** `[a, "b, c"]` as GEXF 1.3 and APOC write lists, or `a|b` as older GEXF does. */
function listItems(text: string): string[] {
  const json = text.startsWith('["') ? orUndefined(() => JSON.parse(text) as unknown[]) : undefined;
  if (json) return json.map((item) => (typeof item === 'string' ? item : JSON.stringify(item)));
  const inner = /^\s*\[(.*)\]\s*$/s.exec(text)?.[1];
  if (inner === undefined) return text.split(text.includes('|') ? '|' : /[,;]/).map((item) => item.trim());
  const items = inner.match(/"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|[^,\s][^,]*/gs) ?? [];
  return items.map((item) =>
    /^(["']).*\1$/s.test(item) ? item.slice(1, -1).replace(/\\(["'\\])/g, '$1') : item.trim(),
  );
}

function hexByte(part: unknown): string {
  const byte = Math.round(Number(part ?? 0));
  return byte.toString(16).padStart(2, '0');
}

export const hexOf = (...parts: unknown[]): string => parts.map(hexByte).join('');

/** In GraphML, Gephi writes a colour as three attributes. */
function withColor(node: DraftNode): DraftNode {
  const { r, g, b } = node.metadata ?? {};
  const isByte = (part: unknown): boolean => Number.isInteger(part) && (part as number) >= 0 && (part as number) < 256;
  if (isByte(r) && isByte(g) && isByte(b)) node.metadata!.color ??= `#${hexOf(r, g, b)}`;
  return node;
}

/** What GEXF and GraphML share. saxes reads no DTD, so no entity, external or internal, is ever loaded or expanded. */
export abstract class XmlReader implements Reader {
  abstract readonly format: string;
  /** The innermost open node or edge. */
  protected item?: OpenItem;
  /** The local names of the open elements. */
  protected readonly path: string[] = [];
  protected readonly declared = { node: new Map<string, Declaration>(), edge: new Map<string, Declaration>() };
  private readonly defaults = { node: [] as Declaration[], edge: [] as Declaration[] };
  private readonly outerItems: OpenItem[] = [];
  private readonly parser = new SaxesParser();
  private readonly mender = new XmlMender();
  private text = '';
  private sinceTag = 0;
  private linesBefore?: number;
  private closing?: OpenItem;

  constructor(protected readonly reading: Reading) {
    const { parser } = this;
    parser.on('opentag', ({ name, attributes }) => this.openTag(name, attributes));
    parser.on('closetag', () => this.closeTag());
    parser.on('text', (text) => (this.text += text));
    parser.on('cdata', (text) => (this.text += text));
    parser.on('error', ({ message }) => {
      const cause = message.replace(/^\d+:\d+: |\.$/g, '');
      const advice = cause === 'undefined entity' ? ' (entities of a DTD are never loaded; write "&" as "&amp;")' : '';
      const fault = new GraphError(`this is not valid XML: ${cause}${advice}`);
      if (advice === '') throw fault;
      reading.remarks.recover(fault, 'it is read as it is written', 'mended');
    });
  }

  /** `textBefore` is what stood between the previous tag and this one. */
  protected abstract open(name: string, attributes: XmlAttributes, textBefore: string): void;
  protected abstract close(name: string, textBefore: string): void;

  write(text: string): void {
    if (this.linesBefore === undefined) {
      // XML allows nothing before its declaration, but templates often leave a blank line there.
      this.linesBefore = countLines(text.slice(0, text.indexOf('<')));
      text = text.trimStart();
    }
    if ((this.sinceTag += text.length) > LONGEST_ITEM)
      throw new GraphError(`one value is longer than ${LONGEST_ITEM} characters`);
    this.parse(text, false);
  }

  end(): void {
    this.parse('', true);
    if (this.path.length > 0) throw new GraphError(`the file is cut short: <${this.path.at(-1)}> is never closed`);
    this.parser.close();
  }

  place(): string {
    const item = this.closing ?? this.item;
    const line = (this.closing?.line ?? this.parser.line) + (this.linesBefore ?? 0);
    if (item === undefined) return `line ${line}`;
    return `line ${line}, <${item.isEdge ? 'edge' : 'node'}${item.id === undefined ? '' : ` id="${item.id.slice(0, 80)}"`}>`;
  }

  /** Starts a node or an edge, which ends with the current element. `columnOf` tells what its other XML attributes mean. */
  protected begin(
    kind: 'node' | 'edge',
    attributes: XmlAttributes,
    columnOf: (name: string, value: string) => SourceColumn,
  ): void {
    const { mapper } = this.reading;
    const isEdge = kind === 'edge';
    const family = isEdge ? mapper.edgeColumns : mapper.nodeColumns;
    const { id } = attributes;
    const row = new Row();
    const outer = this.item;
    if (outer) this.outerItems.push(outer);
    this.item = { isEdge, id, row, family, line: this.parser.line, depth: this.path.length };
    for (const name of isEdge ? (['source', 'target'] as const) : (['id'] as const)) {
      row.add(family.fixed(name, name), isEdge ? attributes[name] : attributes[name] && detached(attributes[name]));
    }
    for (const name in attributes) {
      const value = attributes[name]!;
      if (value === '' || name === 'id' || (isEdge && (name === 'source' || name === 'target'))) continue;
      if (!name.startsWith('xmlns')) row.add(columnOf(name, value), detached(value));
    }
    if (!isEdge && outer?.id !== undefined) this.addPlain('parent', outer.id);
  }

  /** Adds an attribute that the format defines, and that fills no field. */
  protected addPlain(name: string, value: unknown): void {
    const { row, family } = this.item!;
    row.add(family.fixed(name), typeof value === 'string' ? detached(value) : value);
  }

  protected valueOf(text: string, { type, isList }: Pick<Declaration, 'type' | 'isList'>): unknown {
    if (text === '') return undefined;
    const { decimalMark } = this.reading.options;
    const own = detached(text);
    return isList
      ? listItems(own).map((item) => typedValue(item, type, decimalMark) ?? null)
      : typedValue(own, type, decimalMark);
  }

  /** What the head says of this attribute. One that it does not declare is text. */
  protected declarationOf(id: string, columnOf: () => SourceColumn): Declaration {
    return (
      this.declared[this.item!.isEdge ? 'edge' : 'node'].get(id) ?? {
        column: columnOf(),
        type: 'string',
        isList: false,
      }
    );
  }

  protected setDefault(kind: 'node' | 'edge', declaration: Declaration, text: string): void {
    declaration.fallback = this.valueOf(text, declaration);
    this.defaults[kind].push(declaration);
  }

  private parse(text: string, isLast: boolean): void {
    for (const [piece, fault] of this.mender.pieces(text, isLast)) {
      if (fault) this.reading.remarks.recover(new GraphError(fault.cause), fault.remedy, 'harmless');
      this.parser.write(piece);
    }
  }

  private openTag(qualified: string, attributes: XmlAttributes): void {
    const name = qualified.slice(qualified.indexOf(':') + 1);
    if (this.path.length === 0 && name !== this.format)
      throw new GraphError(`the root element is <${name}>, not <${this.format}>`);
    if (this.path.push(name) > MAX_DEPTH)
      throw new GraphError(`elements are nested more than ${MAX_DEPTH} levels deep`);
    this.open(name, attributes, this.takeText());
  }

  private closeTag(): void {
    const { path, item } = this;
    this.close(path[path.length - 1], this.takeText());
    if (item?.depth === path.length) this.finish(item);
    path.pop();
  }

  private takeText(): string {
    const { text } = this;
    this.text = '';
    this.sinceTag = 0;
    return text;
  }

  private finish(item: OpenItem): void {
    const { draft, mapper, remarks } = this.reading;
    const { row } = item;
    for (const { column, fallback } of item.isEdge ? this.defaults.edge : this.defaults.node) {
      if (!row.columns.includes(column)) row.add(column, fallback);
    }
    this.closing = item;
    try {
      const missing = item.isEdge ? ['source', 'target'].find((_, at) => !row.values[at]) : item.id ? undefined : 'id';
      if (missing) throw new ItemError(`the ${item.isEdge ? 'edge' : 'node'} has no ${missing}`, missing);
      // networkx keeps a multigraph's keys apart from the ids.
      const ownId = row.columns.some(({ name }) => name === 'networkx_key') ? undefined : item.id && detached(item.id);
      if (item.isEdge) addEdgeRow(this.reading, row, item.isDirected, ownId || undefined);
      else draft.addNode(withColor(mapper.nodeOf(row)));
    } catch (error) {
      remarks.skipItem(error);
    }
    this.closing = undefined;
    this.item = this.outerItems.pop();
  }
}
