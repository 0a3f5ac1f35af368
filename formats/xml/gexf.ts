import { GraphError, AXES, type Metadata } from '../../graph/records.js';
import { rootElementOf } from '../foreign.js';
import { isDirection, meansDirected, type SourceColumn } from '../mapping/columns.js';
import { typedValue } from '../mapping/numbers.js';
import { detached } from '../mapping/values.js';
import type { TextFormat } from '../reader.js';
import { parsePython } from '../text/python-dict.js';
import { hexOf, XmlReader, type Declaration, type XmlAttributes } from './xml.js';

function colorOf({ hex, r, g, b, a }: XmlAttributes): string {
  return (hex ?? `#${hexOf(r, g, b)}`) + (Number(a) < 1 ? hexOf(Number(a) * 255) : '');
}

function copyOf(attributes: XmlAttributes): Metadata {
  return Object.fromEntries(Object.entries(attributes).map(([name, value]) => [name, detached(value!)]));
}

/** GEXF of any version. Of a dynamic attribute, the last value counts, and all are kept as `NAME_history`. */
class GexfReader extends XmlReader {
  readonly format = 'gexf';
  private declaring: 'node' | 'edge' = 'node';
  private lastDeclared?: Declaration;

  protected open(name: string, attributes: XmlAttributes): void {
    const { draft, remarks } = this.reading;
    if (name === 'node') this.begin(name, attributes, this.columnOf);
    else if (name === 'edge') this.beginEdge(attributes);
    else if (name === 'attributes') this.declaring = attributes.class?.toLowerCase() === 'edge' ? 'edge' : 'node';
    else if (name === 'attribute') this.declare(attributes);
    else if (name === 'graph') draft.directed = meansDirected(attributes.defaultedgetype ?? '');
    else if (name === 'attvalue' && !this.item) remarks.note("the graph's own attributes are not read");
    else if (this.item) this.openInItem(name, attributes);
  }

  protected close(name: string, text: string): void {
    if (name === 'default' && this.lastDeclared) this.setDefault(this.declaring, this.lastDeclared, text.trim());
  }

  private beginEdge(attributes: XmlAttributes): void {
    const { type = '', weight = '' } = attributes;
    // networkx writes a weight that changes as a list of (value, start, end).
    const spells = weight.startsWith('[') ? parsePython(weight) : undefined;
    const isTimed = Array.isArray(spells) && spells.length > 0 && spells.every(Array.isArray);
    this.begin('edge', isTimed ? { ...attributes, weight: String(spells.at(-1)![0]) } : attributes, this.columnOf);
    if (isTimed)
      this.addPlain(
        'weight_history',
        spells.map(([value, start, end]) => ({ start, end, value })),
      );
    if (isDirection(type)) this.item!.isDirected = meansDirected(type);
  }

  private readonly columnOf = (name: string, value: string): SourceColumn => {
    const { isEdge, family } = this.item!;
    if (!isEdge)
      return name === 'pid' ? family.fixed('parent') : name === 'label' ? family.fixed(name, name) : family.named(name);
    if (name === 'kind') return family.fixed(name, 'edge_type');
    if (name === 'cardinal') return family.fixed(name, 'weight');
    // The spec has only directions here, but networkx writes an edge's own `type` in their place.
    return name === 'type' && isDirection(value) ? family.fixed('direction') : family.named(name);
  };

  private declare({ id, title, type = 'string' }: XmlAttributes): void {
    const { mapper } = this.reading;
    if (id === undefined) throw new GraphError('an <attribute> has no id');
    const column = (this.declaring === 'edge' ? mapper.edgeColumns : mapper.nodeColumns).named(detached(title || id));
    this.lastDeclared = { column, type: type.toLowerCase().replace(/^list/, ''), isList: /^list/i.test(type) };
    this.declared[this.declaring].set(id, this.lastDeclared);
  }

  private openInItem(name: string, attributes: XmlAttributes): void {
    const { row, family, isEdge } = this.item!;
    switch (name) {
      case 'attvalue':
        return this.addValue(attributes);
      case 'position':
        if (!isEdge) for (const axis of AXES) row.add(family.fixed(`viz:position ${axis}`, axis), attributes[axis]);
        return;
      case 'size':
      case 'thickness':
        return this.addPlain(name, typedValue(attributes.value ?? '', 'double'));
      case 'shape':
        return this.addPlain(name, attributes.uri ?? attributes.value);
      case 'color':
        return this.addPlain(name, colorOf(attributes));
      case 'parent':
        return this.append('parents', detached(attributes.for ?? ''));
      case 'spell':
      case 'slice':
        return this.append('spells', copyOf(attributes));
      case 'attvalues':
      case 'parents':
      case 'spells':
      case 'slices':
      case 'nodes':
      case 'edges':
        return;
      default:
        this.reading.remarks.warn(`<${name}> is no part of GEXF, and is not read`);
    }
  }

  private addValue(attributes: XmlAttributes): void {
    const { row, family, isEdge } = this.item!;
    // GEXF 1.0 says `id` where later versions say `for`.
    const id = attributes.for ?? attributes.id;
    if (id === undefined || attributes.value === undefined)
      throw new GraphError('an <attvalue> needs "for" and "value"');
    const declaration = this.declarationOf(id, () => family.named(id));
    const { column } = declaration;
    const value = this.valueOf(attributes.value, declaration);
    const isTimed =
      attributes.start ?? attributes.end ?? attributes.timestamp ?? attributes.startopen ?? attributes.endopen;
    // An export has the type both here and in the edge's `kind`, so skip the duplicate.
    if (
      isEdge &&
      column.name === 'edge_type' &&
      row.values[row.columns.indexOf(family.fixed('kind', 'edge_type'))] === value
    )
      return;
    // Gephi calls the changing weight "Weight", beside the edge's own `weight`.
    const isSame = (other: SourceColumn): boolean => other.name.toLowerCase() === column.name.toLowerCase();
    const earlier =
      isTimed === undefined ? -1 : row.columns.findIndex((other, at) => at >= (isEdge ? 2 : 1) && isSame(other));
    if (earlier === -1) row.add(column, value);
    else row.values[earlier] = value;
    if (isTimed === undefined) return;
    const { for: _for, id: _id, ...time } = attributes;
    this.append(`${column.name}_history`, { ...copyOf(time), value: value ?? null });
  }

  private append(name: string, value: unknown): void {
    const { row, family } = this.item!;
    const at = row.columns.indexOf(family.fixed(name));
    if (at === -1) this.addPlain(name, [value]);
    else (row.values[at] as unknown[]).push(value);
  }
}

export const gexf: TextFormat = {
  name: 'gexf',
  recognises: ({ head }) => rootElementOf(head) === 'gexf',
  open: (reading) => new GexfReader(reading),
};
