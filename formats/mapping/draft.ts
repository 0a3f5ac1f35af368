import type { GraphBuilder } from '../../graph/builder.js';
import { Dictionary, NO_SLOT } from '../../graph/columns.js';
import { GraphError, type Metadata } from '../../graph/records.js';
import type { DraftEdge, DraftNode, End } from './mapping.js';
import { Names } from './names.js';
import { shown } from '../remarks.js';

const BLOCK = 2 ** 14;

/** Edges in blocks, so that none is ever copied and each is freed as soon as it has been passed on. */
interface EdgeBlock {
  /** Source, target and type of each edge. */
  codes: Uint32Array;
  weights: Float64Array;
  metadata: (Metadata | undefined)[];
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
  /** Whether every edge end was a JSON number. */
  endsAreNumbers = true;
  /** The neo4j-admin ID spaces that the file's ids, sources and targets belong to. */
  spaces: { id?: string; source?: string; target?: string } = {};
  /** Attributes that stand apart from their nodes, by key. */
  readonly extras = new Map<string, Metadata>();
  private readonly blocks: EdgeBlock[] = [];
  private readonly types = new Dictionary();

  constructor(readonly path: string) {}

  addNode(node: DraftNode): void {
    this.nodes.push(node);
    const name = node.id ?? node.metadata_id;
    if (name !== undefined) this.list(node, name);
  }

  /** Makes edge ends of that name mean that node. */
  list(node: DraftNode, name: End): void {
    const code = this.codeOf(name);
    if (this.listed[code] !== undefined) throw new GraphError(`node ${shown(name)} is listed twice`, 'id');
    this.listed[code] = node;
  }

  nodeCalled(name: string): DraftNode | undefined {
    const code = this.names.find(name);
    return code === undefined ? undefined : this.listed[code];
  }

  addEdge({ source, target, edge_type, weight, metadata }: DraftEdge): void {
    const at = this.edgeCount++ % BLOCK;
    if (at === 0)
      this.blocks.push({ codes: new Uint32Array(BLOCK * 3), weights: new Float64Array(BLOCK), metadata: [] });
    const block = this.blocks[this.blocks.length - 1];
    if (typeof source !== 'number' || typeof target !== 'number') this.endsAreNumbers = false;
    block.codes[at * 3] = this.codeOf(source);
    block.codes[at * 3 + 1] = this.codeOf(target);
    block.codes[at * 3 + 2] = this.types.intern(edge_type);
    block.weights[at] = weight ?? NaN;
    if (metadata !== undefined) block.metadata[at] = metadata;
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

  /** Hands over the edges and forgets them, pausing after each block. `keyOf` is asked once for each end's code. */
  *drainEdges(builder: GraphBuilder, keyOf: (code: number, space: string | undefined) => string): Generator<void> {
    const slotsIn = (space: string | undefined): ((code: number) => number) => {
      const slots = new Int32Array(this.listed.length).fill(NO_SLOT);
      return (code) => (slots[code] === NO_SLOT ? (slots[code] = builder.slotOfEnd(keyOf(code, space))) : slots[code]);
    };
    const sourceOf = slotsIn(this.spaces.source);
    const targetOf = this.spaces.source === this.spaces.target ? sourceOf : slotsIn(this.spaces.target);
    for (let first = 0; first < this.edgeCount; first += BLOCK) {
      const { codes, weights, metadata } = this.blocks.shift()!;
      for (let at = 0; at < Math.min(BLOCK, this.edgeCount - first); at++) {
        const type = this.types.names[codes[at * 3 + 2]];
        builder.join(sourceOf(codes[at * 3]), targetOf(codes[at * 3 + 1]), type, weights[at], metadata[at]);
      }
      yield;
    }
  }

  private codeOf(name: End): number {
    const code = this.names.intern(name);
    if (code === this.listed.length) this.listed.push(undefined);
    return code;
  }
}
