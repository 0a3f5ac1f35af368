import { GraphError } from '../../graph/records.js';
import { rootElementOf } from '../foreign.js';
import type { SourceColumn, Columns } from '../mapping/columns.js';
import { typedValue } from '../mapping/numbers.js';
import { apocLabels, detached, Y_DOWN } from '../mapping/values.js';
import type { TextFormat } from '../reader.js';
import { ItemError } from '../remarks.js';
import { XmlReader, type XmlAttributes } from './xml.js';

type GraphmlKind = 'node' | 'edge';

/** The <data> or <default> element being read. */
interface OpenValue {
  key: string;
  depth: number;
  /** Whether it holds elements, as yEd's drawings do, and not only text. */
  isMarkup: boolean;
  text: string;
  isDrawing: boolean;
}

const LABELS = ['NodeLabel', 'EdgeLabel', 'Label.Text'];

/** GraphML, with what yEd, TinkerPop and APOC add to it. */
class GraphmlReader extends XmlReader {
  readonly format = 'graphml';
  private lastKey = '';
  private lastKinds: GraphmlKind[] = [];
  private value?: OpenValue;

  protected open(name: string, attributes: XmlAttributes, textBefore: string): void {
    const { remarks } = this.reading;
    if (this.value) return this.openInValue(name, attributes, textBefore);
    if (name === 'node' || name === 'edge') {
      this.begin(name, attributes, (attribute) => this.columnNamed(attribute, this.item!.family));
      if (name === 'edge') this.item!.isDirected = this.directionOf(attributes);
      // APOC writes labels twice, here and as <data>.
      const { row } = this.item!;
      if (attributes.labels)
        row.values[row.values.indexOf(attributes.labels)] = apocLabels(detached(attributes.labels));
    } else if (name === 'data' || name === 'default') {
      const key = name === 'default' ? this.lastKey : attributes.key;
      if (key === undefined) throw new GraphError('a <data> has no key');
      this.value = { key, depth: this.path.length, isMarkup: false, text: '', isDrawing: false };
    } else if (name === 'key') {
      this.declare(attributes);
    } else if (name === 'hyperedge') {
      remarks.skipItem(new ItemError('a <hyperedge> cannot be read: an edge has two ends'));
    } else if (name === 'graph') {
      if (this.item === undefined) this.reading.draft.directed = attributes.edgedefault !== 'undirected';
    } else if (name === 'port') {
      remarks.note('ports are not read; edges keep the names of theirs in metadata');
    } else if (name !== 'graphml' && name !== 'desc' && name !== 'endpoint') {
      remarks.warn(`<${name}> is not read`);
    }
  }

  protected close(name: string, text: string): void {
    const { value, path, item } = this;
    const isOfItem = item?.depth === path.length - 1;
    if (value === undefined) {
      if (name === 'desc' && isOfItem) this.addPlain('description', text.trim() || undefined);
    } else if (value.depth < path.length) {
      this.takeInnerText(name, text);
    } else {
      this.value = undefined;
      const whole = value.isDrawing ? '' : value.isMarkup ? `${value.text} ${text}`.trim() : text;
      if (name === 'default') this.takeDefault(value.key, whole.trim());
      else if (isOfItem) this.takeData(value.key, whole);
      else if (whole.trim() !== '') this.reading.remarks.note("the graph's own attributes are not read");
    }
  }

  private directionOf({ directed }: XmlAttributes): boolean | undefined {
    return directed === undefined ? undefined : !/^(false|0)$/i.test(directed);
  }

  private columnNamed(name: string, family: Columns): SourceColumn {
    const isEdge = family === this.reading.mapper.edgeColumns;
    if (name === (isEdge ? 'labelE' : 'labelV')) return family.fixed(name, isEdge ? 'edge_type' : 'node_type');
    return family.named(name);
  }

  private declare(attributes: XmlAttributes): void {
    const { id, for: scope = 'all', 'attr.name': name, 'attr.type': type = 'string', 'attr.list': list } = attributes;
    if (id === undefined) throw new GraphError('a <key> has no id');
    const { nodeColumns, edgeColumns } = this.reading.mapper;
    this.lastKey = id;
    this.lastKinds = (['node', 'edge'] as const).filter((kind) => scope === kind || scope === 'all');
    // Some files use a node key on edges or the reverse, so a key is declared for both kinds.
    for (const kind of ['node', 'edge'] as const) {
      if (!this.lastKinds.includes(kind) && this.declared[kind].has(id)) continue;
      const column = this.columnNamed(detached(name || id), kind === 'node' ? nodeColumns : edgeColumns);
      this.declared[kind].set(id, { column, type: (list ?? type).toLowerCase(), isList: list !== undefined });
    }
  }

  private takeDefault(key: string, text: string): void {
    for (const kind of this.lastKinds) this.setDefault(kind, this.declared[kind].get(key)!, text);
  }

  private takeData(key: string, text: string): void {
    const { row, family } = this.item!;
    const declaration = this.declarationOf(key, () => this.columnNamed(key, family));
    const { column } = declaration;
    // A value on a line of its own has been indented by a formatter.
    const bare = text.startsWith('\n') || text.trim() === '' ? text.trim() : text;
    const value =
      column.name === 'labels' && bare.startsWith(':') ? apocLabels(detached(bare)) : this.valueOf(bare, declaration);
    const earlier = row.columns.indexOf(column);
    if (earlier === -1 || String(row.values[earlier]) !== String(value)) row.add(column, value);
  }

  private openInValue(name: string, attributes: XmlAttributes, textBefore: string): void {
    const value = this.value!;
    value.isMarkup = true;
    this.takeInnerText(this.path[this.path.length - 2], textBefore);
    if (!/^(Geometry|RectD|Path|Label|Resources|SharedData)$|(Node|Edge|Style)$/.test(name) && !value.isDrawing) return;
    value.isDrawing = true;
    if (this.item === undefined) return;
    this.reading.remarks.note("of yEd's drawing, only labels, places, sizes and fill colours are read");
    if (name === 'Geometry' || name === 'RectD') this.addGeometry(attributes);
    else if (name === 'Label') this.addLabel(attributes.Text ?? '');
    else if (name === 'Fill') this.addOnce(this.item.family.fixed('color'), attributes.color);
  }

  private takeInnerText(element: string, text: string): void {
    if (LABELS.includes(element) && this.item) this.addLabel(text);
    else if (text.trim() !== '') this.value!.text += ` ${text.trim()}`;
  }

  /** An edge's drawn label is a caption, not a type. */
  private addLabel(text: string): void {
    const { row, family, isEdge } = this.item!;
    const column = isEdge ? family.fixed('label') : family.fixed('y:NodeLabel', 'label');
    const label = detached(text.trim());
    if (label !== '' && !row.values.some((value, at) => value === label && row.columns[at] === column))
      row.add(column, label);
  }

  private addGeometry({ x, y, width, height, X, Y, Width, Height }: XmlAttributes): void {
    const { family, isEdge } = this.item!;
    if (isEdge) return;
    this.addOnce(family.fixed('y:Geometry x', 'x'), x ?? X);
    this.addOnce(family.fixed('y:Geometry y', 'y'), y ?? Y);
    this.addOnce(family.fixed(Y_DOWN), true);
    this.addOnce(family.fixed('width'), typedValue(width ?? Width ?? '', 'double'));
    this.addOnce(family.fixed('height'), typedValue(height ?? Height ?? '', 'double'));
  }

  /** A group is drawn twice, open and then closed. The first drawing counts. */
  private addOnce(column: SourceColumn, value: unknown): void {
    const { row } = this.item!;
    if (!row.columns.includes(column)) row.add(column, value);
  }
}

export const graphml: TextFormat = {
  name: 'graphml',
  recognises: ({ head }) => rootElementOf(head) === 'graphml',
  open: (reading) => new GraphmlReader(reading),
};
