import { GraphError, setKey, type Metadata } from '../../graph/records.js';
import { numberOrText } from '../mapping/numbers.js';
import { detached } from '../mapping/values.js';
import type { TextFormat } from '../reader.js';
import { shown } from '../remarks.js';
import { indexAfter, endOfMatch, TokenReader } from '../tokens.js';
import { DotGraph } from './dot-graph.js';

const WORD = /\/\/.*|#.*|-[->]|-?[\w.\x80-\uffff]+|[^]/y;
const QUOTE_OR_ESCAPE = /"|\\[^]/g;
const ANGLE = /[<>]/g;
const MAX_DEPTH = 100;
/** `{a b} -> {c d}` creates an edge for every pair, so without a limit a small file could fill the memory. */
const MAX_EDGES_PER_TOKEN = 10;
const FREE_EDGES = 1_000_000;

/** A grammar rule. It yields whenever it needs the next token. */
type Parsing<Result = void> = Generator<void, Result, void>;

/** A graph or a subgraph. */
interface DotBlock {
  node: Metadata;
  edge: Metadata;
  /** The nodes in a subgraph. An edge to the subgraph is an edge to each of them. */
  members?: Set<string>;
  depth: number;
}

interface EdgeEnd {
  names: string[];
  port?: string;
}

const isId = (token: string): boolean => /^(["<]|-?[\w.\x80-\uffff])/.test(token);

/** An HTML label gives its text. Other backslashes stay, since a label gives them a meaning. */
function textOf(token: string): string {
  if (token[0] === '"')
    return token.slice(1, -1).replace(/\\[^]/g, (pair) => (pair === '\\"' ? '"' : pair === '\\\n' ? '' : pair));
  if (token[0] !== '<') return token;
  const text = token
    .slice(1, -1)
    .replace(/<\/?(b|i|u|font|su[bp])\b[^<>]*>/gi, '')
    .replace(/<[^<>]*>/g, ' ');
  return text.replace(/\s+/g, ' ').trim();
}

/** Graphviz's language, by recursive descent as the tokens come. */
class DotReader extends TokenReader {
  private readonly graph = new DotGraph(this.reading);
  private readonly parsing = this.file();
  private readonly subgraphs = new Map<string, DotBlock>();
  private token = '';
  private isComplete = false;
  private edgesLeft = FREE_EDGES;

  protected endOfToken(text: string, at: number): number {
    if (text.startsWith('/*', at)) return indexAfter('*/', text, at + 2);
    if (text[at] !== '"' && text[at] !== '<') return endOfMatch(WORD, text, at);
    const marks = text[at] === '"' ? QUOTE_OR_ESCAPE : ANGLE;
    marks.lastIndex = at + 1;
    for (let depth = 1, mark; (mark = marks.exec(text)?.[0]);) {
      if (mark === '<') depth++;
      else if (mark.length === 1 && --depth === 0) return marks.lastIndex;
    }
    return -1;
  }

  protected take(token: string): void {
    if (token[0] === '#' || (token[0] === '/' && token.length > 1)) return;
    if (this.isComplete) {
      if (token !== ';') this.reading.remarks.warn('what follows the first graph is not read');
      return;
    }
    this.token = token;
    this.edgesLeft += MAX_EDGES_PER_TOKEN;
    this.isComplete = this.parsing.next().done === true;
  }

  protected finish(): Promise<void> {
    if (!this.isComplete) throw new GraphError('the file is cut short: a "{" is never closed');
    return this.graph.finish();
  }

  private is(keyword: string): boolean {
    return this.token.length === keyword.length && this.token.toLowerCase() === keyword;
  }

  private fail(wanted: string): never {
    throw new GraphError(`this is not valid DOT: ${shown(this.token)} stands where ${wanted} belongs`);
  }

  private *file(): Parsing {
    if ((this.graph.isStrict = this.is('strict'))) yield;
    if (!this.is('graph') && !this.is('digraph')) this.fail('"graph" or "digraph"');
    this.reading.draft.directed = this.is('digraph');
    yield;
    if (isId(this.token)) yield* this.id();
    yield* this.body({ node: {}, edge: {}, depth: 0 });
  }

  /** Stops on the closing brace. */
  private *body(block: DotBlock): Parsing {
    if (!this.is('{')) this.fail('"{"');
    yield;
    while (!this.is('}')) {
      if (this.is(';')) yield;
      else yield* this.statement(block);
    }
  }

  private *statement(block: DotBlock): Parsing {
    const { remarks } = this.reading;
    const kind = this.is('node') ? 'node' : this.is('edge') ? 'edge' : undefined;
    if (kind || this.is('graph')) {
      yield;
      const attributes = yield* this.attributes();
      if (kind) block[kind] = { ...block[kind], ...attributes };
      else remarks.note("the graph's own attributes are not read");
      return;
    }
    const first = this.is('{') || this.is('subgraph') ? undefined : yield* this.id();
    if (first !== undefined && this.is('=')) {
      yield;
      yield* this.id();
      return remarks.note("the graph's own attributes are not read");
    }
    const ends = [yield* this.edgeEnd(block, first)];
    while (this.is('->') || this.is('--')) {
      if (this.is('->') !== this.reading.draft.directed) {
        remarks.warn(
          `${shown(this.token)} is read as ${this.is('->') ? '"--", since this is a graph' : '"->", since this is a digraph'}`,
        );
      }
      yield;
      ends.push(yield* this.edgeEnd(block));
    }
    const own = yield* this.attributes();
    if (ends.length === 1) for (const name of ends[0].names) this.graph.node(name, block.node, own);
    for (let at = 1; at < ends.length; at++) this.join(ends[at - 1], ends[at], block, own);
  }

  private join(tail: EdgeEnd, head: EdgeEnd, block: DotBlock, own: Metadata): void {
    if ((this.edgesLeft -= tail.names.length * head.names.length) < 0) {
      throw new GraphError(`groups of nodes make over ${FREE_EDGES} edges more than the file spells out`);
    }
    const attributes = (tail.port ?? head.port) ? { tailport: tail.port, headport: head.port, ...own } : own;
    for (const source of tail.names)
      for (const target of head.names) this.graph.edge([source, target], block.edge, attributes);
  }

  /** A subgraph, or nodes with commas between them. `first` is a name that has been read already. */
  private *edgeEnd(block: DotBlock, first?: string): Parsing<EdgeEnd> {
    const isSubgraph = first === undefined && (this.is('{') || this.is('subgraph'));
    const end: EdgeEnd = { names: isSubgraph ? yield* this.subgraph(block) : [] };
    while (!isSubgraph) {
      const name = (first ?? (yield* this.id())).replaceAll('\\\\', '\\');
      first = undefined;
      if (name !== '') end.names.push(name);
      else this.reading.remarks.warn('a node whose name is empty is skipped, with its edges');
      for (let port = ''; this.is(':'); end.port = port.slice(1)) {
        yield;
        port += `:${yield* this.id()}`;
      }
      if (!this.is(',')) break;
      yield;
    }
    for (const name of end.names) {
      this.graph.node(name, block.node);
      block.members?.add(name);
    }
    return end;
  }

  private *subgraph(outer: DotBlock): Parsing<string[]> {
    if (outer.depth === MAX_DEPTH) throw new GraphError(`subgraphs are nested more than ${MAX_DEPTH} deep`);
    if (this.is('subgraph')) yield;
    const name = isId(this.token) ? yield* this.id() : '';
    const node = /^cluster/i.test(name) ? { ...outer.node, cluster: name.replace(/^cluster_?(?=.)/i, '') } : outer.node;
    const block = this.subgraphs.get(name) ?? { node, edge: outer.edge, members: new Set<string>(), depth: 0 };
    block.depth = outer.depth + 1;
    if (name !== '') this.subgraphs.set(name, block);
    if (name === '' || this.is('{')) {
      yield* this.body(block);
      yield;
    }
    if ((this.edgesLeft -= block.members!.size / MAX_DEPTH) < 0)
      throw new GraphError('subgraphs are repeated too often');
    return [...block.members!];
  }

  private *attributes(): Parsing<Metadata> {
    const attributes: Metadata = {};
    while (this.is('[')) {
      yield;
      while (!this.is(']')) {
        const name = (yield* this.id()).replaceAll('\\\\', '\\');
        let value: unknown = true;
        if (this.is('=')) {
          yield;
          const isBare = !/^["<]/.test(this.token);
          const text = yield* this.id();
          value = !isBare ? text : text === 'true' || text === 'false' ? text === 'true' : numberOrText(text);
        }
        setKey(attributes, name, value);
        if (this.is(',') || this.is(';')) yield;
      }
      yield;
    }
    return attributes;
  }

  private *id(): Parsing<string> {
    let text = '';
    for (;;) {
      if (!isId(this.token)) this.fail('a name');
      text += textOf(this.token);
      yield;
      if (!this.is('+')) return detached(text);
      yield;
    }
  }
}

export const dot: TextFormat = {
  name: 'dot',
  recognises: ({ start }) =>
    /^(strict\s+)?(di)?graph\b\s*(("([^"\\]|\\[^])*"|[\w.\x80-\uffff-]+)\s*)?(\/\/.*\n\s*|\/\*.*\*\/\s*)?\{(?!'|\}\n\S)/i.test(
      start,
    ),
  open: (reading) => new DotReader(reading),
};
