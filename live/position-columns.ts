import kernelBytes from '#wasm/positions';
import type { NodeTable } from '../graph/node-table.js';
import { RECORD_WORDS } from '../protocol/published-records.js';
import { outlierFence } from './outliers.js';

type PositionsRegion =
  'records' | 'unknownIds' | 'positions' | 'velocities' | 'movedAt' | 'publisher' | 'pinFlags' | 'alive';

/** wasm/positions.as.ts explains each. */
type PositionsKernel = Record<PositionsRegion | 'idIndex' | 'RUN' | 'unknownCount', { value: number }> & {
  memory: WebAssembly.Memory;
  layOut(capacity: number, idPairs: number): number;
  prefetch(): number;
  put(count: number, by: number, tick: number): number;
  longestSide(count: number, x: number, y: number, z: number, reach: number): number;
};

const kernelModule = new WebAssembly.Module(kernelBytes);

/** The bits of `pinFlags`. */
export const PUBLISHED = 1;
export const DRAGGED = 2;

/** Two words of the id index stand for 32 ids. */
function indexWordsFor(id: number): number {
  return (id >>> 5) * 2 + 2;
}

/** The position store's columns, by slot. They lie in WebAssembly's memory, where its loops work on them in place. */
export class PositionColumns {
  readonly positions: Float32Array;
  readonly velocities: Float32Array;
  /** The tick whose frame first shows the node's latest move. */
  readonly movedAt: Uint32Array;
  /** The number of the node's publisher, or 0. A drag negates it until that publisher places the node again. */
  readonly publisher: Int32Array;
  /** Not zero where a drag or a publisher pins the node. */
  readonly pinFlags: Uint8Array;
  /** 1 for each live node, as in the graph. */
  readonly alive: Uint8Array;
  private readonly kernel: PositionsKernel;
  private readonly records: Uint32Array;
  private readonly unknownIds: Uint32Array;
  private readonly idIndex: Int32Array;
  private indexedSlots = 0;

  /** These serve one copy of the graph, until it outgrows them. */
  constructor(slots: number, highestId: number) {
    const capacity = Math.ceil(slots / 16) * 16;
    const indexWords = indexWordsFor(highestId);
    const kernel = (this.kernel = new WebAssembly.Instance(kernelModule).exports as unknown as PositionsKernel);
    if (!kernel.layOut(capacity, indexWords / 2)) throw new RangeError(`no memory for ${slots} positions`);
    const { buffer } = kernel.memory;
    const start = (region: PositionsRegion | 'idIndex'): number => kernel[region].value >>> 0;
    this.positions = new Float32Array(buffer, start('positions'), capacity * 3);
    this.velocities = new Float32Array(buffer, start('velocities'), capacity * 3);
    this.movedAt = new Uint32Array(buffer, start('movedAt'), capacity);
    this.publisher = new Int32Array(buffer, start('publisher'), capacity);
    this.pinFlags = new Uint8Array(buffer, start('pinFlags'), capacity);
    this.alive = new Uint8Array(buffer, start('alive'), capacity);
    this.idIndex = new Int32Array(buffer, start('idIndex'), indexWords);
    this.records = new Uint32Array(buffer, start('records'), kernel.RUN.value * RECORD_WORDS);
    this.unknownIds = new Uint32Array(buffer, start('unknownIds'), kernel.RUN.value);
  }

  fits({ id, slotCount }: NodeTable): boolean {
    return slotCount <= this.pinFlags.length && indexWordsFor(id[slotCount - 1]) <= this.idIndex.length;
  }

  /** `oldSlots` has each slot's place in `old`, or a negative number. Without it, slots are the same. */
  copy(old: PositionColumns, oldSlots?: Int32Array): void {
    for (const name of ['positions', 'velocities', 'movedAt', 'publisher', 'pinFlags', 'alive'] as const) {
      const [from, to] = [old[name], this[name]];
      if (!oldSlots) to.set(from.subarray(0, to.length));
      else gather(from, to, oldSlots, to.length / this.pinFlags.length);
    }
  }

  /** As `PositionStore.putRecords`. Adds to `unknown`, and returns whether a node moved. */
  put(nodes: NodeTable, records: Uint32Array, by: number, tick: number, unknown: number[]): boolean {
    const { kernel } = this;
    this.copyIdIndex(nodes);
    if (records.length / RECORD_WORDS > nodes.slotCount / 4) kernel.prefetch();
    let anyMoved = false;
    for (let at = 0; at < records.length; at += this.records.length) {
      const run = records.subarray(at, at + this.records.length);
      this.records.set(run);
      if (kernel.put(run.length / RECORD_WORDS, by, tick)) anyMoved = true;
      const unknownCount = kernel.unknownCount.value;
      if (unknownCount > 0) unknown.push(...this.unknownIds.subarray(0, unknownCount));
    }
    return anyMoved;
  }

  /** The longest side of the box around the live nodes, leaving out far outliers. */
  longestSide(slotCount: number): number {
    const { centre, reach } = outlierFence(this.positions, this.alive.subarray(0, slotCount));
    return this.kernel.longestSide(slotCount, ...centre, reach);
  }

  /** New rows have higher ids, so only the end of the index changes. */
  private copyIdIndex(nodes: NodeTable): void {
    const { id, slotCount } = nodes;
    if (this.indexedSlots === slotCount) return;
    const first = indexWordsFor(id[this.indexedSlots]) - 2;
    const end = indexWordsFor(id[slotCount - 1]);
    this.idIndex.set(nodes.idIndex().words.subarray(first, end), first);
    // The graph's index may already hold the higher ids of a version that is not served yet.
    this.idIndex[end - 2] &= -1 >>> (31 - (id[slotCount - 1] & 31));
    this.indexedSlots = slotCount;
  }
}

type PositionColumn = PositionColumns['positions' | 'movedAt' | 'publisher' | 'pinFlags'];

function gather(from: PositionColumn, to: PositionColumn, oldSlots: Int32Array, width: number): void {
  for (let slot = 0; slot < oldSlots.length; slot++) {
    if (oldSlots[slot] < 0) continue;
    for (let at = 0; at < width; at++) to[slot * width + at] = from[oldSlots[slot] * width + at];
  }
}
