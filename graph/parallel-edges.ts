/** Decides which of a source's repeated edges are merged, and which stay side by side under keys. */
import { Dictionary } from './column.js';
import { EdgeTable } from './edge-table.js';
import type { NodeTable } from './node-table.js';
import { isSameValue, type Metadata } from './records.js';
import { grown, nextCapacity, NO_SLOT } from './slots.js';

export type ParallelEdges = 'keep' | 'merge';

const NAMED_ATTRIBUTES = 8;

/** Edges as a source lists them, repeats and all. Ends are node slots. */
export class ListedEdges {
  count = 0;
  source = new Uint32Array(0);
  target = new Uint32Array(0);
  type = new Uint32Array(0);
  weight = new Float64Array(0);
  readonly metadata: (Metadata | undefined)[] = [];
  readonly key: (string | undefined)[] = [];
  /** Whether the key stays on an edge that has no parallel. */
  readonly keepKey: (true | undefined)[] = [];
  readonly types = new Dictionary<string>();

  append(source: number, target: number, type: string | undefined, weight: number | undefined): number {
    if (this.count === this.source.length) {
      const capacity = nextCapacity(this.count);
      this.source = grown(this.source, capacity);
      this.target = grown(this.target, capacity);
      this.type = grown(this.type, capacity);
      this.weight = grown(this.weight, capacity);
    }
    const at = this.count++;
    this.source[at] = source;
    this.target[at] = target;
    this.type[at] = this.types.intern(type);
    this.weight[at] = weight ?? NaN;
    return at;
  }
}

export class EdgeMerger {
  readonly edges: EdgeTable;
  private firstRepeat?: string;
  private readonly lostAttributes = new Set<string>();

  constructor(
    private readonly nodes: NodeTable,
    private readonly listed: ListedEdges,
    private readonly directed: boolean,
    private readonly policy: ParallelEdges | undefined,
  ) {
    this.edges = new EdgeTable(nodes.rows);
  }

  /** Groups edges by one end, which puts a node's edges side by side in memory and its repeats within reach. */
  run(): void {
    const { count, source, target, type } = this.listed;
    const near = this.directed ? source : source.map((end, at) => Math.min(end, target[at]));
    const order = sortedByEnd(near, count, this.nodes.slotCount);
    // For each far end, the distinct edges that lead there from the current near end, as a linked list.
    const newestTo = new Int32Array(this.nodes.slotCount).fill(NO_SLOT);
    const older = new Int32Array(count);
    const repeats = new Map<number, number[]>();
    this.edges.reserve(count);
    for (let start = 0, end = 0; start < count; start = end) {
      const from = near[order[start]];
      let distinct = start;
      for (; end < count && near[order[end]] === from; end++) {
        const at = order[end];
        const far = source[at] + target[at] - from;
        if (newestTo[far] !== NO_SLOT && near[newestTo[far]] !== from) newestTo[far] = NO_SLOT;
        let first = newestTo[far];
        while (first !== NO_SLOT && type[first] !== type[at]) first = older[first];
        if (first === NO_SLOT) {
          older[at] = newestTo[far];
          order[distinct++] = newestTo[far] = at;
        } else if (!repeats.get(first)?.push(at)) {
          repeats.set(first, [first, at]);
        }
      }
      for (let place = start; place < distinct; place++) {
        const parallel = repeats.size === 0 ? undefined : repeats.get(order[place]);
        if (parallel) this.addParallel(parallel);
        else this.add(order[place], this.lastingKey(order[place]));
      }
      if (repeats.size > 0) repeats.clear();
    }
  }

  warnings(): string[] {
    const merged = this.listed.count - this.edges.count;
    const lost = [...this.lostAttributes];
    if (merged === 0 || (this.policy === 'merge' && lost.length === 0)) return [];
    const names = lost.slice(0, NAMED_ATTRIBUTES).map((name) => JSON.stringify(name));
    if (lost.length > NAMED_ATTRIBUTES) names.push(`${lost.length - NAMED_ATTRIBUTES} more`);
    return [
      `${merged === 1 ? '1 repeated edge was' : `${merged} repeated edges were`} merged (such as ${this.firstRepeat})` +
        (lost.length > 0 ? `, which loses values of ${names.join(', ')}` : '') +
        ': --parallel-edges keep keeps them all',
    ];
  }

  private lastingKey(at: number): string | undefined {
    const { keepKey, key } = this.listed;
    return at < keepKey.length && keepKey[at] && this.policy !== 'merge' ? key[at] : undefined;
  }

  private add(at: number, key: string | undefined): number {
    const { source, target, type, types, weight, metadata } = this.listed;
    const edge = this.edges.append(source[at], target[at], types.values[type[at]], key);
    this.edges.write(edge, weight[at], at < metadata.length ? metadata[at] : undefined);
    return edge;
  }

  /** Takes the listings that share their ends and type. */
  private addParallel(parallel: number[]): void {
    const { key } = this.listed;
    const byKey = new Map<string | undefined, number[]>();
    const ownKeys = new Set(this.policy === 'keep' ? parallel.map((at) => key[at]) : []);
    let spareKey = 0;
    for (const at of parallel) {
      let name = this.policy === 'merge' ? undefined : key[at];
      if (this.policy === 'keep' && (name === undefined || byKey.has(name))) {
        do name = String(spareKey++);
        while (ownKeys.has(name));
      }
      if (!byKey.get(name)?.push(at)) byKey.set(name, [at]);
    }
    for (const [name, same] of byKey) {
      const edge = this.add(same[0], byKey.size > 1 ? name : this.lastingKey(same[0]));
      if (same.length > 1) this.mergeInto(edge, same);
    }
  }

  private mergeInto(edge: number, same: number[]): void {
    const { source, target, weight, metadata } = this.listed;
    const [first, second] = same;
    const weights = same.map((at) => weight[at]).filter((given) => !Number.isNaN(given));
    const isOnceEachWay = same.length === 2 && source[first] !== source[second];
    if (weights.length > 0)
      this.edges.write(
        edge,
        weights.reduce((sum, given) => sum + given),
        metadata[first],
      );
    else if (!isOnceEachWay) this.edges.write(edge, same.length, metadata[first]);

    const kept = metadata[first] ?? {};
    for (const at of same.slice(1)) {
      for (const [name, value] of Object.entries(metadata[at] ?? {})) {
        if (!Object.hasOwn(kept, name) || !isSameValue(kept[name], value)) this.lostAttributes.add(name);
      }
    }
    this.firstRepeat ??= [source, target].map((end) => JSON.stringify(this.nodes.key[end[first]])).join(' to ');
  }
}

/** A stable counting sort. */
function sortedByEnd(ends: Uint32Array, count: number, slotCount: number): Uint32Array {
  const starts = new Uint32Array(slotCount + 1);
  for (let at = 0; at < count; at++) starts[ends[at] + 1]++;
  for (let slot = 0; slot < slotCount; slot++) starts[slot + 1] += starts[slot];
  const order = new Uint32Array(count);
  for (let at = 0; at < count; at++) order[starts[ends[at]]++] = at;
  return order;
}
