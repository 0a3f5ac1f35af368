/** The generated graph of the usual case, at any size, and filters whose views are known without asking a server. */
import { closeSync, mkdtempSync, openSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { EdgeInput, NodeRecord } from '../../graph/records.js';

export const EDGES_A_NODE = 5;
const DOMAINS = 200;
const NODE_TYPES = ['page', 'person', 'topic', 'source'];
const EDGE_TYPES = ['links', 'cites', 'part_of'];

export interface DomainFilter {
  filter_by_quality: false;
  domains: string[];
}

/** A filter, and the ids that it must leave, ascending. */
export interface FilterRequest {
  filter: DomainFilter;
  ids: Uint32Array;
}

/** Numbers from 0 to 1: a Weyl sequence through MurmurHash3's finaliser. */
export function seededRandom(seed: number): () => number {
  let state = Math.imul(seed, 0x632be5ab);
  return () => {
    let bits = (state = (state + 0x9e3779b9) | 0);
    bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
    bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
    return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32;
  };
}

export function shuffled(length: number, seed: number): Uint32Array {
  const random = seededRandom(seed);
  const list = new Uint32Array(length);
  for (let at = 0; at < length; at++) {
    const other = Math.floor(random() * (at + 1));
    list[at] = list[other];
    list[other] = at;
  }
  return list;
}

export class UsualGraph {
  /** Domains are of equal size and scattered over the ids, so that no view lies together in memory. */
  private readonly domainOf: Uint32Array;

  /** Ascending. */
  readonly ids: Uint32Array;

  /** With `gaps`, about two ids in three name no node, as in a database that has seen removals. */
  constructor(
    readonly nodeCount: number,
    { gaps = false } = {},
  ) {
    const random = seededRandom(5);
    let last = -1;
    this.ids = new Uint32Array(nodeCount).map(() => (last += gaps ? 1 + Math.floor(random() * 5) : 1));
    this.domainOf = shuffled(nodeCount, 1).map((place) => place % DOMAINS);
  }

  *nodes(): Generator<NodeRecord> {
    const random = seededRandom(2);
    const score = (): number => Math.round(random() * 1e4) / 1e4;
    for (const [node, id] of this.ids.entries()) {
      yield {
        id,
        metadata_id: String(id),
        label: `Node ${id}`,
        node_type: NODE_TYPES[node % NODE_TYPES.length],
        domain: `d${this.domainOf[node]}`,
        quality_score: score(),
        authority_score: score(),
      };
    }
  }

  *edges(): Generator<EdgeInput> {
    const random = seededRandom(3);
    for (let edge = 0; edge < this.nodeCount * EDGES_A_NODE; edge++) {
      const [source, target] = [
        this.ids[Math.floor(edge / EDGES_A_NODE)],
        this.ids[Math.floor(random() * this.nodeCount)],
      ];
      yield { source: String(source), target: String(target), edge_type: EDGE_TYPES[edge % EDGE_TYPES.length] };
    }
  }

  /** Writes node-link JSON into the case's temporary folder, and gives its path. */
  write(): string {
    const path = join(mkdtempSync(join(tmpdir(), 'graph-')), 'usual.json');
    const file = openSync(path, 'w');
    let pending = '';
    const list = <Item>(opening: string, items: Iterable<Item>, shape: (item: Item) => object): void => {
      for (const item of items) {
        pending += opening + JSON.stringify(shape(item));
        opening = ',\n';
        if (pending.length < 2 ** 20) continue;
        writeFileSync(file, pending);
        pending = '';
      }
    };
    list('{"nodes":[', this.nodes(), (node) => ({ ...node, metadata_id: undefined }));
    list('],"links":[', this.edges(), (edge) => ({ source: +edge.source, target: +edge.target, type: edge.edge_type }));
    writeFileSync(file, `${pending}]}\n`);
    closeSync(file);
    return path;
  }

  /** Filters that each leave a tenth of the graph. Any two views share about a tenth of their nodes. */
  tenths(count: number): FilterRequest[] {
    return Array.from({ length: count }, (_, at) => this.wish(shuffled(DOMAINS, 100 + at).subarray(0, DOMAINS / 10)));
  }

  /** Up to 200 filters that each leave a 200th of the graph. No two views share a node. */
  slivers(count: number): FilterRequest[] {
    return Array.from({ length: count }, (_, domain) => this.wish([domain]));
  }

  private wish(domains: Iterable<number>): FilterRequest {
    const chosen = new Set(domains);
    const ids: number[] = [];
    this.domainOf.forEach((domain, node) => chosen.has(domain) && ids.push(this.ids[node]));
    const filter: DomainFilter = { filter_by_quality: false, domains: [...chosen].map((domain) => `d${domain}`) };
    return { filter, ids: Uint32Array.from(ids) };
  }
}

export function usualGraph(quick: boolean, options?: { gaps: boolean }): UsualGraph {
  return new UsualGraph(quick ? 10_000 : 100_000, options);
}
