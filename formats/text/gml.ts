import { GraphError, setKey, type Metadata } from '../../graph/records.js';
import { numberOrText } from '../mapping/numbers.js';
import { detached, isObject, Y_DOWN, type End } from '../mapping/values.js';
import { addEdge, addNode, type TextFormat } from '../reader.js';
import { ItemError, shown } from '../remarks.js';
import { indexAfter, endOfMatch, TokenReader, withoutEntities } from '../tokens.js';

const WORD = /[[\]]|#.*|[^\s[\]"]+|[^]/y;
const MAX_DEPTH = 100;
/** networkx starts a list of one item with this, since only a repeated key makes a list. */
const LIST_START = '_networkx_list_start';

interface GmlBlock {
  key: string;
  members: Metadata;
}

function add({ members }: GmlBlock, key: string, value: unknown): void {
  const earlier = Object.hasOwn(members, key) ? members[key] : undefined;
  if (Array.isArray(earlier)) earlier.push(value);
  else setKey(members, key, earlier !== undefined ? [earlier, value] : value === LIST_START ? [] : value);
}

/** Lifts the position, the size and the colour out of `graphics`. */
function withGraphics({ graphics, ...attributes }: Metadata): Metadata {
  if (!isObject(graphics)) return { ...attributes, graphics };
  const { x, y, z, fill, center, ...rest } = graphics;
  const position = isObject(center) ? center : { x, y, z };
  const looks = { ...position, color: fill, size: rest.w, [Y_DOWN]: position.y === undefined ? undefined : true };
  return { ...looks, ...attributes, graphics: Object.keys(rest).length > 0 ? rest : undefined };
}

const isEnd = (value: unknown): value is End => typeof value === 'string' || typeof value === 'number';

/** Nested lists of keys and values, as networkx, igraph, Gephi, yEd and Cytoscape write them. */
class GmlReader extends TokenReader {
  private readonly blocks: GmlBlock[] = [];
  private key?: string;
  private graphs = 0;

  protected endOfToken(text: string, at: number): number {
    if (text[at] !== '"') return endOfMatch(WORD, text, at);
    // GML has no escapes, but Gephi writes \" within a string. At the end of a line it is a path's last backslash.
    let end = indexAfter('"', text, at + 1);
    while (end !== -1 && text[end - 2] === '\\' && text[end] !== '\n') end = indexAfter('"', text, end);
    return end;
  }

  protected take(token: string): void {
    const { key, blocks } = this;
    if (token[0] === '#' && key === undefined) return;
    if (key === undefined) {
      if (token === ']' && blocks.length > 0) return this.close(blocks.pop()!);
      if (/^[[\]"]/.test(token))
        throw new GraphError(`this is not valid GML: ${shown(token)} stands where a key belongs`);
      this.key = detached(token);
      return;
    }
    this.key = undefined;
    if (token === ']') throw new GraphError(`this is not valid GML: ${shown(key)} has no value`);
    if (token === '[') return this.open(key);
    const text = detached(token);
    if (text[0] === '"') this.set(key, withoutEntities(text.slice(1, -1).replaceAll('\\"', '"')));
    else if (!/^[-+]?nan$/i.test(text)) this.set(key, numberOrText(text));
  }

  protected finish(): void {
    if (this.blocks.length > 0)
      throw new GraphError(`the file is cut short: "${this.blocks.at(-1)!.key} [" is never closed`);
    if (this.graphs === 0) throw new GraphError('this GML has no "graph ["');
    this.reading.draft.directed ??= false;
  }

  private open(key: string): void {
    if (this.blocks.length === 0 && key.toLowerCase() === 'graph' && ++this.graphs === 2) {
      this.reading.remarks.warn('only the first graph of the file is read');
    }
    if (this.blocks.push({ key, members: {} }) > MAX_DEPTH)
      throw new GraphError(`lists are nested more than ${MAX_DEPTH} deep`);
  }

  private set(key: string, value: unknown): void {
    const { blocks, reading } = this;
    if (blocks.length > 1) add(blocks[blocks.length - 1], key, value);
    else if (key !== 'directed') reading.remarks.note("the graph's own attributes are not read");
    else if (this.graphs === 1) reading.draft.directed = !/^(0|false)$/i.test(String(value));
  }

  private close({ key, members }: GmlBlock): void {
    const kind = this.blocks.length === 1 ? key.toLowerCase() : '';
    if (kind !== 'node' && kind !== 'edge') return this.set(key, members);
    if (this.graphs !== 1) return;
    try {
      if (kind === 'edge') {
        // Gephi writes a direction on each edge.
        const { source, target, directed, ...attributes } = members;
        addEdge(
          this.reading,
          [source as End, target as End],
          attributes,
          directed === undefined ? undefined : directed !== 0,
        );
      } else {
        const { id = members.label, ...attributes } = members;
        if (!isEnd(id) || id === '') throw new ItemError('a node has no id', 'id');
        addNode(this.reading, id, withGraphics(attributes));
      }
    } catch (error) {
      this.reading.remarks.skipItem(error);
    }
  }
}

export const gml: TextFormat = {
  name: 'gml',
  recognises: ({ start }) => /^([a-z]\w*\s+("[^"]*"|[\d.]+)\s+){0,5}graph\s*\[/i.test(start),
  open: (reading) => new GmlReader(reading),
};
