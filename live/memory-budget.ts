/** The one place where the server's large uses of memory are counted. Past the budget a request is refused. */
import { LRUCache } from 'lru-cache';
import { totalmem } from 'node:os';
import { getHeapStatistics } from 'node:v8';
import type { MemorySize } from '../graph/column.js';
import { SievecastError } from '../protocol/errors.js';
import { afterFullCollections } from '../runtime/full-collections.js';
import type { Cache } from '../runtime/work.js';

export const MEMORY_KINDS = [
  'graph',
  'versions',
  'scopes',
  'views',
  'filters',
  'requests',
  'replies',
  'caches',
] as const;
export type MemoryKind = (typeof MEMORY_KINDS)[number];

/** Some memory that is counted until it is released. Every connection has two, so it is small. */
export class Lease implements MemorySize {
  heap = 0;
  buffers = 0;

  constructor(
    private readonly budget: MemoryBudget,
    readonly kind: MemoryKind,
  ) {}

  /** Makes it this large, or throws `limit_reached` and stays as it was. To shrink never throws. */
  reserve(size: Partial<MemorySize>): void {
    this.budget.resize(this, size, true);
  }

  /** For memory that is taken already, or that cannot be refused. */
  count(size: Partial<MemorySize>): void {
    this.budget.resize(this, size, false);
  }

  release(): void {
    this.count({});
  }
}

export interface BudgetedCache<Value> extends Cache<Value> {
  delete(key: string): unknown;
  clear(): void;
}

/** The rest is for what is not counted: code, sockets, threads and garbage. */
const SHARE_OF_MACHINE = 0.6;
const SHARE_OF_HEAP = 0.6;
/** Estimates can be wrong, so what is really alive in the heap may not go past this share of it either. */
const LIVE_SHARE_OF_HEAP = 0.85;
/** V8's heap limit includes up to this much for short-lived objects. */
const YOUNG_GENERATION_BYTES = 192 * 2 ** 20;
/** A graph counts for no more, so that one which fills the budget can still be read. Past it, writes cannot grow it. */
const GRAPH_SHARE = 0.75;
const TIGHT_SHARE = 0.9;
/** No one cache takes more of the budget. */
const CACHE_SHARE = 0.25;

/** The heap's room for lasting objects. */
function heapBytes(): number {
  const flags = [process.env.NODE_OPTIONS, ...process.execArgv].join(' ');
  const given = [...flags.matchAll(/--max.old.space.size=(\d+)/g)].at(-1);
  const limit = getHeapStatistics().heap_size_limit;
  return given ? Math.min(limit, Number(given[1]) * 2 ** 20) : Math.max(limit - YOUNG_GENERATION_BYTES, limit / 2);
}

/** The last full garbage collection of the process: its number, and the heap that it left in use. */
let lastCollection: { number: number; liveBytes: number } | undefined;

function watchCollections(): void {
  if (lastCollection) return;
  lastCollection = { number: 0, liveBytes: 0 };
  afterFullCollections(() => {
    lastCollection = { number: lastCollection!.number + 1, liveBytes: getHeapStatistics().used_heap_size };
  });
}

function usableMemory(): number {
  return Math.min(totalmem(), process.constrainedMemory() || Infinity) * SHARE_OF_MACHINE;
}

const megabytes = (bytes: number): string => `${Math.round(bytes / 2 ** 20)} MB`;

export class MemoryBudget {
  private readonly mostBytes: number;
  private readonly mostHeap = heapBytes() * SHARE_OF_HEAP;
  /** By how much the live heap was over what the leases allowed for, as of that collection. */
  private uncounted = { collection: 0, bytes: 0 };
  private readonly used = new Map<MemoryKind, MemorySize>(MEMORY_KINDS.map((kind) => [kind, { heap: 0, buffers: 0 }]));
  private readonly caches: { calculatedSize: number; pop(): unknown; purgeStale(): unknown }[] = [];

  constructor(maxMemoryBytes: number) {
    this.mostBytes = Math.min(maxMemoryBytes, usableMemory());
    watchCollections();
  }

  /** Whether so little is left that whatever can be given up should be. */
  get isTight(): boolean {
    return this.excess(TIGHT_SHARE) !== undefined;
  }

  usedBytes(kind: MemoryKind): number {
    const { heap, buffers } = this.used.get(kind)!;
    return kind === 'caches' ? this.caches.reduce((sum, cache) => sum + cache.calculatedSize, 0) : heap + buffers;
  }

  /** The refusal for a write that would make the graph larger, if the graph has had its share. */
  graphRefusal(): SievecastError | undefined {
    const { heap, buffers } = this.used.get('graph')!;
    const limit = this.limitPassed((heap + this.uncountedHeap()) / GRAPH_SHARE, (heap + buffers) / GRAPH_SHARE);
    return limit === undefined ? undefined : new SievecastError('limit_reached', `the graph has its share of ${limit}`);
  }

  /** It starts empty. */
  lease(kind: MemoryKind): Lease {
    return new Lease(this, kind);
  }

  /** For `Lease`. */
  resize(lease: Lease, { heap = 0, buffers = 0 }: Partial<MemorySize>, mayRefuse: boolean): void {
    // A collection is compared with the leases as they were then.
    this.uncountedHeap();
    const used = this.used.get(lease.kind)!;
    const before = { heap: lease.heap, buffers: lease.buffers };
    used.heap += heap - before.heap;
    used.buffers += buffers - before.buffers;
    [lease.heap, lease.buffers] = [heap, buffers];
    if (heap <= before.heap && buffers <= before.buffers) return;
    const limit = mayRefuse ? this.excess() : undefined;
    if (limit === undefined) return this.shrinkCaches();
    this.resize(lease, before, false);
    throw new SievecastError('limit_reached', `${lease.kind} would take the server over ${limit}`);
  }

  /** A cache whose entries last `ttlMs` from their last use, and give way to every lease. */
  cache<Value extends object>(
    mostBytes: number,
    ttlMs: number,
    onDropped?: (value: Value) => void,
    mostEntries?: number,
  ): BudgetedCache<Value> {
    const cache = new LRUCache<string, Value>({
      maxSize: Math.ceil(Math.min(mostBytes, this.mostBytes * CACHE_SHARE)),
      max: mostEntries,
      ttl: ttlMs,
      updateAgeOnGet: true,
      dispose: (value, _key, reason) => reason !== 'set' && reason !== 'delete' && onDropped?.(value),
    });
    this.caches.push(cache);
    return {
      get: (key) => cache.get(key),
      set: (key, value, bytes) => {
        cache.set(key, value, { size: Math.max(1, Math.ceil(bytes)) });
        if (cache.peek(key) !== value) onDropped?.(value);
        this.shrinkCaches();
      },
      delete: (key) => cache.delete(key),
      clear: () => cache.clear(),
    };
  }

  /** Call several times a second. */
  dropExpired(): void {
    for (const cache of this.caches) cache.purgeStale();
  }

  /** Heap that is alive beyond the leases, and beyond the margin that is left for such things. */
  private uncountedHeap(): number {
    const { number, liveBytes } = lastCollection!;
    if (this.uncounted.collection !== number) {
      const counted = [...this.used.values()].reduce((sum, { heap }) => sum + heap, 0);
      const margin = this.mostHeap * (LIVE_SHARE_OF_HEAP / SHARE_OF_HEAP - 1);
      this.uncounted = { collection: number, bytes: Math.max(0, liveBytes - counted - margin) };
    }
    return this.uncounted.bytes;
  }

  private leased(): { heap: number; total: number } {
    let [heap, total] = [0, 0];
    for (const [kind, size] of this.used) {
      const share = kind === 'graph' ? GRAPH_SHARE : Infinity;
      heap += Math.min(size.heap, this.mostHeap * share);
      total += Math.min(size.heap + size.buffers, this.mostBytes * share);
    }
    return { heap, total };
  }

  /** The limit of which leases take more than this share, as a refusal names it. */
  private excess(share: number = 1): string | undefined {
    const { heap, total } = this.leased();
    return this.limitPassed((heap + this.uncountedHeap()) / share, total / share);
  }

  private limitPassed(heap: number, total: number): string | undefined {
    if (total > this.mostBytes) return `the memory budget of ${megabytes(this.mostBytes)} (--max-memory-bytes)`;
    if (heap > this.mostHeap) return `the heap budget of ${megabytes(this.mostHeap)} (Node's --max-old-space-size)`;
    return undefined;
  }

  /** The largest cache gives up its oldest entry, until all fit beside the leases. */
  private shrinkCaches(): void {
    const room = Math.max(0, this.mostBytes - this.leased().total);
    while (this.usedBytes('caches') > room) {
      this.caches.reduce((one, other) => (other.calculatedSize > one.calculatedSize ? other : one)).pop();
    }
  }
}
