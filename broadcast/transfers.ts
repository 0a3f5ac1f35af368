import { LRUCache } from 'lru-cache';
import { differenceOf, type ViewDifference } from '../graph/filter/view-difference.js';
import type { View } from '../graph/filter/view.js';
import type { Work } from '../runtime/work.js';
import { mergeParallelEdges, withMergedWeights, type MergedView } from '../protocol/view-parallel-edges.js';
import {
  AS_COLUMNS,
  AS_LISTS,
  compactItems,
  compactPiece,
  type PartForm,
  type Piece,
} from '../protocol/view-pieces.js';
import { plainPiece } from '../protocol/view-text.js';
import type { PositionStore } from '../live/position-store.js';
import type { ClientSocket } from './socket.js';

const CACHE_BYTES = 32 * 2 ** 20;
const CACHE_MS = 3000;
const ENTRY_BYTES = 512;
const MOST_COMPARISONS = 256;

/** What it takes to bring a client from one view to another, worked out once for all who make the same step. */
export class Transfers {
  private readonly numbers = new WeakMap<View, number>();
  private lastNumber = 0;
  /** Kept for as long as a client holds the view: the graph will have changed by the time that it is the older one. */
  private readonly merged = new WeakMap<View, MergedView>();
  private readonly differences = new LRUCache<string, ViewDifference>({
    maxSize: CACHE_BYTES,
    ttl: CACHE_MS,
    sizeCalculation: ({ nodes, edges }) =>
      [nodes, edges].reduce((sum, list) => sum + list.leaving.byteLength + list.written.byteLength * 2, ENTRY_BYTES),
  });
  /** Differences under way. Each client that waits for one takes its next slice. */
  private readonly comparing = new LRUCache<string, { work: Work<ViewDifference>; result?: ViewDifference }>({
    max: MOST_COMPARISONS,
    ttl: CACHE_MS,
  });
  private readonly pieces = new LRUCache<string, Piece & { tick: number; version: number }>({
    maxSize: CACHE_BYTES,
    ttl: CACHE_MS,
    sizeCalculation: ({ bytes }) => bytes.length + ENTRY_BYTES,
  });

  constructor(private readonly positionStore: PositionStore) {}

  *difference(from: View | undefined, to: View): Work<ViewDifference> {
    if (!from) return yield* differenceOf(from, to);
    const key = this.keyOf(from, to);
    const known = this.differences.get(key);
    if (known) return known;
    const shared = this.comparing.get(key) ?? { work: differenceOf(from, to) };
    this.comparing.set(key, shared);
    while (!shared.result) {
      const step = shared.work.next();
      if (!step.done) yield;
      else if (!step.value) throw new Error('the comparison of two views failed for another client');
      else this.differences.set(key, (shared.result = step.value));
    }
    this.comparing.delete(key);
    return shared.result;
  }

  /** Sends the `view_part` messages that bring a compact client from one view to the next. It yields after each. */
  *sendParts(from: View | undefined, to: View, asColumns: boolean, socket: ClientSocket): Work<ViewDifference> {
    if (asColumns) return yield* this.send(AS_COLUMNS, from, to, yield* this.difference(from, to), socket);
    const [older, newer] = [from && (yield* this.mergedView(from)), yield* this.mergedView(to, from)];
    const difference = yield* this.difference(older, newer);
    return yield* this.send(
      AS_LISTS,
      older,
      newer,
      older ? withMergedWeights(difference, older, newer) : difference,
      socket,
    );
  }

  plainPiece(view: View, start: number): Piece {
    const { positionStore } = this;
    const key = `plain ${this.keyOf(undefined, view)} ${start}`;
    const known = this.pieces.get(key);
    // A piece of nodes holds their positions, so it is good only until the next frame shows newer ones.
    const isCurrent =
      known?.version === positionStore.version || known?.tick === positionStore.tick || start > view.nodes.length;
    return known && isCurrent ? known : this.keep(key, plainPiece(view, positionStore, start));
  }

  forgetOld(): void {
    this.comparing.purgeStale();
    this.differences.purgeStale();
    this.pieces.purgeStale();
  }

  private *mergedView(view: View, before?: View): Work<MergedView> {
    // A change of the counts alone keeps both, and must not cost a walk over the edges.
    const same = before?.edges === view.edges && before.projection === view.projection && this.merged.get(before);
    if (same && !this.merged.has(view))
      this.merged.set(view, { ...view, edges: same.edges, mergedWeights: same.mergedWeights });
    const merged = this.merged.get(view) ?? (yield* mergeParallelEdges(view));
    // Another client may have finished first, and pieces are shared only among clients of one object.
    if (!this.merged.has(view)) this.merged.set(view, merged);
    return this.merged.get(view)!;
  }

  /** The two forms never share a key, because a merged view is another object. */
  private *send<Of extends View>(
    form: PartForm<Of>,
    from: Of | undefined,
    to: Of,
    difference: ViewDifference,
    socket: ClientSocket,
  ): Work<ViewDifference> {
    for (let start = 0, end = compactItems(difference); start < end;) {
      const key = `compact ${this.keyOf(from, to)} ${start}`;
      const piece = this.pieces.get(key) ?? this.keep(key, compactPiece(form, to, difference, start));
      socket.send(piece.bytes);
      start += piece.count;
      yield;
    }
    return difference;
  }

  private keep(key: string, piece: Piece): Piece {
    this.pieces.set(key, { ...piece, tick: this.positionStore.tick, version: this.positionStore.version });
    return piece;
  }

  private keyOf(from: View | undefined, to: View): string {
    return `${from ? this.numberOf(from) : 0}>${this.numberOf(to)}`;
  }

  private numberOf(view: View): number {
    if (!this.numbers.has(view)) this.numbers.set(view, ++this.lastNumber);
    return this.numbers.get(view)!;
  }
}
