import { GraphError } from '../../graph/records.js';
import { orUndefined } from '../../runtime/or-undefined.js';
import { LineReader } from '../lines.js';
import { isObject } from '../mapping/values.js';
import type { Reader, Reading, TextFormat, TextReading } from '../reader.js';
import { listed, NoGraphError, shown, ItemError } from '../remarks.js';
import { isBareMatrix } from '../table/matrix.js';
import { holderNamed, JsonItems, type Holder } from './json-items.js';
import { JsonScanner, parseJson, type JsonPath, type JsonVisitor } from './json-scanner.js';

/** Node-link, graphology, sigma, Cytoscape and APOC, in one document. */
class JsonReader implements Reader, JsonVisitor {
  private readonly scanner = new JsonScanner(this);
  private readonly items: JsonItems;
  /** What each entered level holds. */
  private readonly holders: Holder[] = [];
  private readonly unread = new Set<string>();
  private readonly unreadLists = new Set<string>();
  private hasGraph = false;
  private hasEnded = false;

  constructor(private readonly reading: Reading) {
    this.items = new JsonItems(reading);
  }

  get format(): string {
    return this.items.dialect ?? 'node-link';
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
    const { draft, remarks } = this.reading;
    this.scanner.end();
    this.hasEnded = true;
    if (!this.hasGraph) {
      const found = this.unread.size === 0 ? '' : `, only ${listed([...this.unread])}`;
      throw new NoGraphError(`this JSON holds no graph: it has no "nodes", "links", "edges" or "elements"${found}`);
    }
    if (this.unreadLists.has('adjacency') && draft.edgeCount === 0) {
      throw new GraphError("this is networkx's adjacency form; write the graph with node_link_data instead");
    }
    if (this.unreadLists.size > 0 && (draft.edgeCount === 0 || draft.nodes.length === 0)) {
      const missing = draft.edgeCount === 0 ? 'edges' : 'nodes';
      remarks.warnAboutFile(
        `no "${missing}" were found, and these lists were not read: ${listed([...this.unreadLists])}`,
      );
    }
    if (this.unread.size > 0) remarks.note(`not read, being no part of a node or edge: ${listed([...this.unread])}`);
    this.items.finish();
  }

  enters(path: JsonPath, isList: boolean): boolean {
    const depth = path.length;
    if ((depth > 0 && this.holders[depth - 1] !== 'wrapper') || depth > 3) return false;
    if (depth === 0 && this.holders.length > 0) throw new GraphError('a second JSON document follows the first');
    let holder = depth === 0 ? 'wrapper' : holderNamed(path[depth - 1]);
    if (holder === 'wrapper' && isList) holder = depth === 0 || path[depth - 1] === 'elements' ? 'mixed' : undefined;
    if (holder === undefined || (holder === 'extras' && isList)) return false;
    if (holder !== 'wrapper' && holder !== 'extras') this.hasGraph = true;
    this.holders[depth] = holder;
    return true;
  }

  value(path: JsonPath, value: unknown): void {
    const { draft } = this.reading;
    const holder = this.holders[path.length - 1];
    const name = path[path.length - 1];
    if (holder === 'nodes' || holder === 'edges' || holder === 'mixed') {
      this.items.add(value, holder, typeof name === 'string' ? name : undefined);
    } else if (holder === 'extras' && isObject(value)) {
      draft.extras.set(name as string, value);
    } else if (name === 'directed' && /^(true|false|0|1)$/i.test(String(value))) {
      draft.directed = /^[t1]/i.test(String(value));
    } else if (name === 'multigraph') {
      this.items.mayBeExport = value === true;
    } else {
      if (name === 'options' && isObject(value) && value.type === 'undirected') draft.directed = false;
      this.skip(path, value);
    }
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

/** Detects an adjacency matrix. Any other list of lists of numbers is read as edges. */
function isMatrix({ head, isWhole }: TextReading): boolean {
  if (!/^\s*\[\s*\[/.test(head) || /[^\s\d.,eE+[\]-]/.test(head)) return false;
  const rows = (head.match(/\[[^[\]]+\]/g) ?? []).map((row) => row.slice(1, -1).split(',').map(Number));
  return isWhole ? rows.every(({ length }) => length === rows.length) && isBareMatrix(rows) : rows[0]?.length > 50;
}

export const json: TextFormat = {
  name: 'json',
  recognises: ({ head }) => /^\s*(\{\s*(["'}]|\w+\s*:|$)|\[\s*([[{\]]|$))/.test(head),
  open(reading) {
    if (reading.options.format !== undefined || !isMatrix(reading)) return new JsonReader(reading);
    throw new NoGraphError(
      'this is an adjacency matrix in JSON, which is not read; save it as CSV, or use --format json if its lists are edges',
    );
  },
};

function holdsGraph(value: unknown, depth: number): boolean {
  return (
    isObject(value) &&
    Object.entries(value).some(([name, inner]) => {
      const holder = holderNamed(name);
      if (holder === 'wrapper' && depth < 3) return Array.isArray(inner) || holdsGraph(inner, depth + 1);
      return (holder === 'nodes' || holder === 'edges') && typeof inner === 'object';
    })
  );
}

/** Whether the first line is a node or an edge by itself. */
function recognises({ head }: TextReading): boolean {
  // APOC's first line may be longer than the head.
  if (head.startsWith('{"type":"node","id":')) return true;
  if (!/^\s*\{/.test(head)) return false;
  const first = orUndefined(() => parseJson(head.trimStart().split('\n', 1)[0]));
  if (!isObject(first) || holdsGraph(first, 0)) return false;
  return /^(node|relationship|entity|relation)$/.test(String(first.type)) || /\}\s*\n\s*\{/.test(head);
}

/** One node or edge a line: APOC, the MCP memory server, or plain records. */
class JsonLinesReader extends LineReader {
  private readonly items = new JsonItems(this.reading);

  get format(): string | undefined {
    return this.items.dialect;
  }

  protected readLine(text: string, lacksLineEnd: boolean): void {
    const values: unknown[] = [];
    const scanner = new JsonScanner({ enters: () => false, value: (_, value) => values.push(value) });
    try {
      scanner.write(text);
      scanner.end();
    } catch (error) {
      throw error instanceof GraphError && !lacksLineEnd ? new ItemError(error.message) : error;
    }
    for (const value of values) this.items.add(value, 'mixed');
  }

  protected override finish(): void {
    this.items.finish();
  }

  override place(): string {
    return this.items.isFinished ? '' : super.place();
  }
}

export const jsonLines: TextFormat = {
  name: 'json-lines',
  recognises,
  open: (reading) => new JsonLinesReader(reading),
};
