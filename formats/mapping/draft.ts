import { isDeepStrictEqual } from 'node:util';
import type { GraphBuilder } from '../../graph/builder.js';
import { Dictionary } from '../../graph/column.js';
import { GraphError, type Metadata } from '../../graph/records.js';
import { grown, nextCapacity, NO_SLOT } from '../../graph/slots.js';
import { shown, type Remarks } from '../remarks.js';
import type { DraftEdge, DraftNode } from './mapping.js';
import { detached, keep, smallInteger, type End } from './values.js';

const DIRECT_LIMIT = 2 ** 24;

function directNumber(name: End): number {
  const number = typeof name === 'string' ? smallInteger(name) : name;
  return Number.isInteger(number) && number >= 0 && number < DIRECT_LIMIT ? number : -1;
}

/**
 * Gives a code to each name that a file uses for a node. 7 and "7" are the same name. Every edge end passes through
 * here, so integers, the commonest names, use an array: a Map's cache misses would dominate the read.
 */
class Names {
  readonly list: string[] = [];
  /** Each code plus one. */
  private direct = new Uint32Array(0);
  private readonly hashed = new Map<string, number>();

  find(name: End): number | undefined {
    const number = directNumber(name);
    if (number === -1) return this.hashed.get(String(name));
    return number < this.direct.length && this.direct[number] !== 0 ? this.direct[number] - 1 : undefined;
  }

  intern(name: End): number {
    const known = this.find(name);
    if (known !== undefined) return known;
    const code = this.list.push(detached(String(name))) - 1;
    const number = directNumber(name);
    if (number === -1) {
      this.hashed.set(this.list[code], code);
    } else {
      if (number >= this.direct.length) this.direct = grown(this.direct, nextCapacity(number + 1));
      this.direct[number] = code + 1;
    }
    return code;
  }
}

const BLOCK = 2 ** 14;
const FIRST_EDGES = 64;

/** Edges in blocks, so that none is ever copied and each is freed as soon as it has been passed on. */
interface EdgeBlock {
  /** Source, target and type of each edge. */
  codes: Uint32Array;
  weights: Float64Array;
  metadata: (Metadata | undefined)[];
  /** The source's own ids. Whole numbers, the usual kind, take no memory of their own. */
  keys: (End | undefined)[];
  keepsKey: (true | undefined)[];
}

/**
 * One file's nodes and edges, held until every file is read: an edge may come before the node that it names, or in
 * another file, and what its ends mean can depend on the whole node list.
 */
export class Draft {
  nodes: DraftNode[] = [];
  edgeCount = 0;
  readonly names = new Names();
  /** For each name's code, the node that this file lists under it. */
  readonly listed: (DraftNode | undefined)[] = [];
  /** Whether every edge end was given as a JSON number. */
  endsAreNumbers = true;
  /** The neo4j-admin ID spaces that the file's ids, sources and targets belong to. */
  spaces: { id?: string; source?: string; target?: string } = {};
  /** Attributes from a top-level `metadata` object, by node key. */
  readonly extras = new Map<string, Metadata>();
  /** The file's default direction, for edges that do not give their own. */
  directed?: boolean;
  /** True if unlisted edge ends are normal in this format, as links to unwritten notes are. They cause no warning. */
  impliesNodes = false;
  /** A warning to give if no file turns out to have an edge. */
  warningIfNoEdges?: string;
  /** The codes of names that must become nodes, even if no node list or edge has them. */
  private readonly mentioned: number[] = [];
  private readonly edgesWithOwnDirection = { directed: 0, undirected: 0 };
  private readonly blocks: EdgeBlock[] = [];
  private readonly types = new Dictionary<string>();

  constructor(
    readonly path: string,
    private readonly remarks: Remarks,
    /** The file's index among all files read. */
    readonly number: number,
  ) {}

  /** Whether the file has directed edges, and whether it has undirected ones. */
  get directions(): { directed: boolean; undirected: boolean } {
    const { directed, undirected } = this.edgesWithOwnDirection;
    const hasOthers = directed + undirected < this.edgeCount;
    return {
      directed: directed > 0 || (hasOthers && this.directed !== false),
      undirected: undirected > 0 || (hasOthers && this.directed === false),
    };
  }

  /** A node that is listed again is merged into its first entry. */
  addNode(node: DraftNode): void {
    const name = node.id ?? node.metadata_id;
    const code = name === undefined ? -1 : this.codeOf(name);
    const first = code === -1 ? undefined : this.listed[code];
    if (first === undefined) {
      this.nodes.push(node);
      if (code !== -1) this.listed[code] = node;
      return;
    }
    const conflict = mergeNodes(first, node);
    if (conflict === undefined) return this.remarks.note('a node that is listed twice is read as one');
    const fault = new GraphError(`node ${shown(name)} is listed twice, and ${conflict} before`, 'id');
    this.remarks.recover(fault, 'the first value stays', 'skipped');
  }

  /** Makes edge ends with this name refer to this node. */
  list(node: DraftNode, name: End): void {
    this.listed[this.codeOf(name)] = node;
  }

  mention(name: End): void {
    this.mentioned.push(this.codeOf(name));
  }

  nodeCalled(name: string): DraftNode | undefined {
    const code = this.names.find(name);
    return code === undefined ? undefined : this.listed[code];
  }

  /** `isDirected` is the edge's own direction, if it gives one. */
  addEdge({ source, target, edge_type, weight, metadata, edge_key, keepKey }: DraftEdge, isDirected?: boolean): void {
    const at = this.edgeCount++ % BLOCK;
    // The first block starts small, because an archive may hold thousands of small files.
    const size = this.edgeCount === 1 ? FIRST_EDGES : BLOCK;
    if (at === 0)
      this.blocks.push({
        codes: new Uint32Array(size * 3),
        weights: new Float64Array(size),
        metadata: [],
        keys: [],
        keepsKey: [],
      });
    const block = this.blocks[this.blocks.length - 1];
    if (at === block.weights.length) {
      block.codes = grown(block.codes, BLOCK * 3);
      block.weights = grown(block.weights, BLOCK);
    }
    if (typeof source !== 'number' || typeof target !== 'number') this.endsAreNumbers = false;
    block.codes[at * 3] = this.codeOf(source);
    block.codes[at * 3 + 1] = this.codeOf(target);
    block.codes[at * 3 + 2] = this.types.intern(edge_type);
    block.weights[at] = weight ?? NaN;
    if (metadata !== undefined) block.metadata[at] = metadata;
    if (edge_key !== undefined) block.keys[at] = smallInteger(edge_key) === -1 ? edge_key : Number(edge_key);
    if (keepKey) block.keepsKey[at] = true;
    if (isDirected !== undefined) this.edgesWithOwnDirection[isDirected ? 'directed' : 'undirected']++;
  }

  /** The names that stand at one end of any edge. */
  namesAt(end: 'source' | 'target'): string[] {
    const isThere = new Uint8Array(this.listed.length);
    const offset = end === 'source' ? 0 : 1;
    for (let edge = 0; edge < this.edgeCount; edge++) {
      isThere[this.blocks[Math.floor(edge / BLOCK)].codes[(edge % BLOCK) * 3 + offset]] = 1;
    }
    return this.names.list.filter((_, code) => isThere[code] === 1);
  }

  /** Moves the edges into `builder`, yielding after each block. `keyOf` is called once for each distinct end. */
  *drainEdges(builder: GraphBuilder, keyOf: (code: number, space: string | undefined) => string): Generator<void> {
    const slotsIn = (space: string | undefined): ((code: number) => number) => {
      const slots = new Int32Array(this.listed.length).fill(NO_SLOT);
      return (code) => (slots[code] === NO_SLOT ? (slots[code] = builder.slotOfEnd(keyOf(code, space))) : slots[code]);
    };
    const sourceOf = slotsIn(this.spaces.source);
    const targetOf = this.spaces.source === this.spaces.target ? sourceOf : slotsIn(this.spaces.target);
    for (let first = 0; first < this.edgeCount; first += BLOCK) {
      const { codes, weights, metadata, keys, keepsKey } = this.blocks.shift()!;
      for (let at = 0; at < Math.min(BLOCK, this.edgeCount - first); at++) {
        const type = this.types.values[codes[at * 3 + 2]];
        const [source, target] = [sourceOf(codes[at * 3]), targetOf(codes[at * 3 + 1])];
        builder.join(source, target, type, weights[at], metadata[at], keys[at]?.toString(), keepsKey[at]);
      }
      yield;
    }
    for (const code of this.mentioned) sourceOf(code);
  }

  private codeOf(name: End): number {
    const code = this.names.intern(name);
    if (code === this.listed.length) this.listed.push(undefined);
    return code;
  }
}

/** Merges a later entry for a node into the earlier one, which wins a conflict. Returns the first conflict. */
export function mergeNodes(into: DraftNode, { id: _id, metadata, ...fields }: DraftNode): string | undefined {
  let conflict: string | undefined;
  const add = (record: Metadata, name: string, value: unknown, description: string): void => {
    if (!Object.hasOwn(record, name)) keep(record, name, value);
    else if (isDeepStrictEqual(record[name], value)) return;
    else conflict ??= `has ${description} ${shown(value)}, but ${shown(record[name])}`;
  };
  for (const [name, value] of Object.entries(fields)) add(into, name, value, name);
  for (const [name, value] of Object.entries(metadata ?? {})) add((into.metadata ??= {}), name, value, shown(name));
  return conflict;
}
