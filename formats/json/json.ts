import { GraphError } from '../../graph/records.js';
import { bestFor } from '../mapping/columns.js';
import { JsonItems } from './json-items.js';
import { settleLinks } from './json-links.js';
import { JsonScanner, parseJson, type JsonPath, type JsonVisitor } from './json-scanner.js';
import type { Reader, Reading } from '../reader.js';
import { listed, shown } from '../remarks.js';
import { isObject } from '../mapping/values.js';

/** What a list or object holds. A wrapper holds more of these. */
type Holder = 'wrapper' | 'nodes' | 'edges' | 'mixed' | 'extras';

const HOLDERS = new Map<string, Holder>([
  ...['nodes', 'vertices'].map((name) => [name, 'nodes'] as const),
  ...['links', 'edges', 'rels', 'relationships'].map((name) => [name, 'edges'] as const),
  ...['graph', 'data', 'elements'].map((name) => [name, 'wrapper'] as const),
  ['metadata', 'extras'],
]);
const holderNamed = (name: string | number): Holder | undefined => HOLDERS.get(String(name).trim().toLowerCase());

/** Whether the first line is a node or an edge by itself. */
function isJsonLines(head: string): boolean {
  // APOC's first line may be longer than the head.
  if (head.startsWith('{"type":"node","id":')) return true;
  try {
    const first = parseJson(head.trimStart().split('\n', 1)[0]);
    if (!isObject(first)) return false;
    const holdsGraph = (value: unknown, depth: number): boolean =>
      isObject(value) &&
      Object.entries(value).some(([name, inner]) => {
        const holder = holderNamed(name);
        if (holder === 'wrapper' && depth < 3) return Array.isArray(inner) || holdsGraph(inner, depth + 1);
        return (holder === 'nodes' || holder === 'edges') && typeof inner === 'object';
      });
    return (
      !holdsGraph(first, 0) && (first.type === 'node' || first.type === 'relationship' || /\}\s*\n\s*\{/.test(head))
    );
  } catch {
    return false;
  }
}

/** Node-link, graphology, sigma, Cytoscape and APOC: in one document, or one item a line. */
export class JsonReader implements Reader, JsonVisitor {
  private readonly scanner = new JsonScanner(this);
  private readonly items: JsonItems;
  private readonly isLines: boolean;
  /** What each entered level holds. */
  private readonly holders: Holder[] = [];
  private readonly unread = new Set<string>();
  private readonly unreadLists = new Set<string>();
  private hasGraph = false;
  private hasEnded = false;
  private labelsAreText = true;

  constructor(private readonly reading: Reading) {
    this.items = new JsonItems(reading.mapper);
    this.isLines = this.hasGraph = isJsonLines(reading.head);
  }

  get format(): string {
    return this.items.dialect ?? (this.isLines ? 'json-lines' : 'node-link');
  }

  write(text: string): void {
    this.scanner.write(text);
  }

  place(): string {
    if (this.hasEnded) return '';
    const { line, path } = this.scanner;
    const steps = path.map((step) =>
      typeof step === 'number' ? `[${step}]` : /^\w*$/.test(step) ? `.${step}` : `[${shown(step)}]`,
    );
    const element = steps.join('').replace(/^\.|\.$/g, '');
    return element === '' ? `line ${line}` : `line ${line}, ${element}`;
  }

  end(): void {
    const { draft, mapper } = this.reading;
    this.scanner.end();
    this.hasEnded = true;
    if (!this.hasGraph) {
      const found = this.unread.size === 0 ? '' : `, only ${listed([...this.unread])}`;
      throw new GraphError(`this JSON holds no graph: it has no "nodes", "links", "edges" or "elements"${found}`);
    }
    if (this.unreadLists.has('adjacency') && draft.edgeCount === 0) {
      throw new GraphError("this is networkx's adjacency form; write the graph with node_link_data instead");
    }
    if (this.unreadLists.size > 0 && (draft.edgeCount === 0 || draft.nodes.length === 0)) {
      const missing = draft.edgeCount === 0 ? 'edges' : 'nodes';
      mapper.remarks.warnOfFile(
        `no "${missing}" were found, and these lists were not read: ${listed([...this.unreadLists])}`,
      );
    }
    if (this.unread.size > 0)
      mapper.remarks.note(`not read, being no part of a node or edge: ${listed([...this.unread])}`);
    settleLinks(this.reading, this.labelsAreText);
  }

  enters(path: JsonPath, isList: boolean): boolean {
    const depth = path.length;
    if (this.isLines || (depth > 0 && this.holders[depth - 1] !== 'wrapper') || depth > 3) return false;
    if (depth === 0 && this.holders.length > 0) throw new GraphError('a second JSON document follows the first');
    let holder = depth === 0 ? 'wrapper' : holderNamed(path[depth - 1]);
    if (holder === 'wrapper' && isList) holder = depth === 0 || path[depth - 1] === 'elements' ? 'mixed' : undefined;
    if (holder === undefined || (holder === 'extras' && isList)) return false;
    if (holder !== 'wrapper' && holder !== 'extras') this.hasGraph = true;
    this.holders[depth] = holder;
    return true;
  }

  value(path: JsonPath, value: unknown): void {
    const { draft, mapper } = this.reading;
    const holder = this.isLines ? 'mixed' : this.holders[path.length - 1];
    const name = path[path.length - 1];
    if (holder === 'edges' || (holder === 'mixed' && this.items.isEdge(value))) {
      draft.addEdge(mapper.edgeOf(this.items.edge(value)));
    } else if (holder === 'nodes' || holder === 'mixed') {
      this.addNode(value, typeof name === 'string' ? name : undefined, holder === 'mixed');
    } else if (holder === 'extras' && isObject(value)) {
      draft.extras.set(name as string, value);
    } else {
      this.skip(path, value);
    }
  }

  private addNode(item: unknown, key: string | undefined, needsId: boolean): void {
    const row = this.items.node(item, key);
    const node = this.reading.mapper.nodeOf(row);
    if (node.id === undefined && node.metadata_id === undefined) {
      if (needsId) {
        throw new GraphError(
          `${shown(item)} is neither a node with an id nor an edge with a source and a target; name them with --map`,
        );
      }
      this.labelsAreText &&= typeof row.values[bestFor('label', row.columns)] === 'string';
    }
    this.reading.draft.addNode(node);
  }

  private skip(path: JsonPath, value: unknown): void {
    const holder = holderNamed(path[0]);
    if (path.length === 1 && (holder === 'nodes' || holder === 'edges') && value !== null) {
      throw new GraphError(`${shown(path[0])} must be a list, not ${shown(value)}`);
    }
    this.unread.add(path.join('.'));
    if (Array.isArray(value) && value.length > 0) this.unreadLists.add(path.join('.'));
  }
}
