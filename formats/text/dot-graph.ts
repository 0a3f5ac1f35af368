import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Metadata } from '../../graph/records.js';
import { addEdge, addNode, type Reading } from '../reader.js';
import { withoutEntities } from '../tokens.js';

/** A label as Graphviz draws it. `\N` stands for the node's name. */
function labelText(label: string, name: string): string {
  const text = label.replace(/\\([\\nlrN])/g, (_, code: string) => (code === '\\' ? code : code === 'N' ? name : '\n'));
  return withoutEntities(text).replace(/(?<!\n)\n+$/, '');
}

/** Resolves the escape sequences in the values. */
function unescapeValues(attributes: Metadata, name: string): Metadata {
  const copy = { ...attributes };
  for (const key in copy) {
    const value = copy[key];
    if (value === '' || (key === 'label' && value === '\\N')) delete copy[key];
    else if (typeof value === 'string')
      copy[key] = key === 'label' ? labelText(value, name) : value.replaceAll('\\\\', '\\');
  }
  return copy;
}

/** Collects the statements of a DOT file. Later statements may add attributes to a node or to a keyed edge. */
export class DotGraph {
  isStrict = false;
  private readonly nodes = new Map<string, Metadata>();
  private readonly namedEdges = new Map<string, { ends: [string, string]; attributes: Metadata }>();

  constructor(private readonly reading: Reading) {}

  /** Defaults count only where a node first appears. */
  node(name: string, defaults: Metadata, own?: Metadata): void {
    const known = this.nodes.get(name);
    if (own !== undefined) this.nodes.set(name, { ...(known ?? defaults), ...own });
    else if (known === undefined) this.nodes.set(name, defaults);
  }

  edge(ends: [string, string], defaults: Metadata, own: Metadata): void {
    if (!this.isStrict && own.key === undefined)
      return addEdge(this.reading, ends, unescapeValues({ ...defaults, ...own }, ''));
    const pair = this.reading.draft.directed ? ends : ends.toSorted();
    const name = JSON.stringify([pair, this.isStrict || own.key]);
    const known = this.namedEdges.get(name) ?? { ends, attributes: defaults };
    this.namedEdges.set(name, { ends: known.ends, attributes: { ...known.attributes, ...own } });
  }

  async finish(): Promise<void> {
    let count = 0;
    for (const [name, given] of this.nodes) {
      const attributes = unescapeValues(given, name);
      const position = /^([^,]+),([^,!]+)(?:,([^,!]+))?!?$/
        .exec(String(attributes.pos))
        ?.slice(1)
        .filter(Boolean)
        .map(Number);
      if (position?.every(Number.isFinite)) attributes.pos = position;
      if (attributes.fillcolor !== undefined) attributes.color ??= attributes.fillcolor;
      addNode(this.reading, name, attributes);
      if (++count % 2048 === 0) await nextTurn();
    }
    for (const { ends, attributes } of this.namedEdges.values()) {
      addEdge(this.reading, ends, unescapeValues(attributes, ''));
      if (++count % 2048 === 0) await nextTurn();
    }
  }
}
