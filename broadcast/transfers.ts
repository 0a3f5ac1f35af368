import { LRUCache } from 'lru-cache';
import { differenceOf, type ViewDifference } from '../graph/filter/view-difference.js';
import type { View } from '../graph/filter/view.js';
import type { Work } from '../runtime/work.js';
import { compactItems, compactPiece, plainPiece, type Piece } from '../protocol/view-pieces.js';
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

  constructor(private readonly motion: PositionStore) {}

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
  *sendParts(from: View | undefined, to: View, _asColumns: boolean, socket: ClientSocket): Work<ViewDifference> {
    const difference = yield* this.difference(from, to);
    for (let start = 0, end = compactItems(difference); start < end;) {
      const piece = this.compactPiece(from, to, difference, start);
      socket.send(piece.bytes);
      start = piece.next;
      yield;
    }
    return difference;
  }

  compactPiece(from: View | undefined, to: View, difference: ViewDifference, start: number): Piece {
    const key = `compact ${this.keyOf(from, to)} ${start}`;
    return this.pieces.get(key) ?? this.keep(key, compactPiece(to.graph, difference, start));
  }

  plainPiece(view: View, start: number): Piece {
    const { motion } = this;
    const key = `plain ${this.keyOf(undefined, view)} ${start}`;
    const known = this.pieces.get(key);
    // A piece of nodes holds their positions, so it is good only until the next frame shows newer ones.
    const isCurrent = known?.version === motion.version || known?.tick === motion.tick || start > view.nodes.length;
    return known && isCurrent ? known : this.keep(key, plainPiece(view, motion, start));
  }

  forgetOld(): void {
    this.comparing.purgeStale();
    this.differences.purgeStale();
    this.pieces.purgeStale();
  }

  private keep(key: string, piece: Piece): Piece {
    this.pieces.set(key, { ...piece, tick: this.motion.tick, version: this.motion.version });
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
