/** Bringing a client from the view that it holds to another. What many clients need is worked out once. */
import type { RowKind } from '../graph/filter/attribute-table.js';
import { ScopeGuard } from '../graph/filter/scope-guard.js';
import type { Scope } from '../graph/filter/scope.js';
import { differenceOf, type ListDifference, type ViewDifference } from '../graph/filter/view-difference.js';
import type { Outline, RowList, ViewSource, ViewTotals } from '../graph/filter/view.js';
import { filterSlots, lowerBound, sortedHas } from '../graph/slots.js';
import type { MemoryBudget } from '../live/memory-budget.js';
import { MOST_ROWS } from '../protocol/view-columns.js';
import type { Piece, RecordArena } from '../protocol/view-pieces.js';
import { SharedWork, type Cache, type Work } from '../runtime/work.js';

const MB = 2 ** 20;
const SHARED_MS = 3000;
const RECORDS_MS = 300_000;
const ENTRY_BYTES = 512;

/** One list of a transfer, and how to encode it. */
export interface ListToSend {
  /** Clients that make the same step share the pieces of lists with the same name. */
  name: string;
  items: Uint32Array;
  /** Given if the items are slots of the view, which may have left the client's scope. */
  kind?: RowKind;
  encode(items: Uint32Array): Piece;
  /** For pieces that hold positions: a piece is shared while either of these is what it was. */
  freshness?(): [tick: number, version: number];
}

/** What all transfers share. */
export class TransferCaches {
  readonly differences: Cache<SharedWork<ViewDifference>>;
  readonly pieces: Cache<Piece & { freshness?: number[] }>;
  readonly arenas: Cache<RecordArena>;
  private readonly numbers = new WeakMap<Outline, number>();
  private lastNumber = 0;

  constructor(budget: MemoryBudget) {
    this.differences = budget.cache(32 * MB, SHARED_MS);
    this.pieces = budget.cache(32 * MB, SHARED_MS);
    this.arenas = budget.cache(256 * MB, RECORDS_MS);
  }

  keyOf(from: Outline | undefined, to: Outline): string {
    return `${from ? this.numberOf(from) : 0}>${this.numberOf(to)}`;
  }

  *difference(from: Outline | undefined, to: ViewSource): Work<ViewDifference> {
    if (!from || from === to.outline) return yield* differenceOf(from, to);
    const key = this.keyOf(from, to.outline);
    const known = this.differences.get(key);
    if (known) return yield* known.result();
    const comparing = new SharedWork(differenceOf(from, to));
    this.differences.set(key, comparing, ENTRY_BYTES);
    const difference = yield* comparing.result();
    const bytesOf = ({ leaving, written }: ListDifference): number => leaving.byteLength + written.byteLength * 2;
    this.differences.set(key, comparing, ENTRY_BYTES + bytesOf(difference.nodes) + bytesOf(difference.edges));
    return difference;
  }

  private numberOf(outline: Outline): number {
    if (!this.numbers.has(outline)) this.numbers.set(outline, ++this.lastNumber);
    return this.numbers.get(outline)!;
  }
}

/** What a client has once a transfer has ended. */
export interface Holding {
  outline: Outline;
  counts: ViewTotals;
  /** Some of the view was withheld, so another transfer must follow. */
  isPartial: boolean;
}

/** One client's step to a view. It encodes only rows that are in the client's scope at that moment. */
export class Transfer {
  readonly guard: ScopeGuard;
  private readonly key: string;

  constructor(
    private readonly caches: TransferCaches,
    private readonly from: Outline | undefined,
    private readonly view: ViewSource,
    scopeNow: () => Scope | undefined,
  ) {
    this.guard = new ScopeGuard(view, scopeNow);
    this.key = caches.keyOf(from, view.outline);
  }

  /** Hands over the list a piece at a time, with a pause after each. */
  *send(list: ListToSend, send: (bytes: Uint8Array) => void): Work<void> {
    const { guard } = this;
    const { items, kind } = list;
    // Rows are checked again for each piece, so only a few more are checked than the last piece took.
    for (let start = 0, ahead = MOST_ROWS; start < items.length; yield) {
      if (!kind || guard.admitsAll) {
        const { bytes, count } = this.sharedPiece(list, start);
        send(bytes);
        start += count;
        continue;
      }
      const next = items.subarray(start, start + ahead);
      const admitted = filterSlots(next, guard.admitter(kind));
      const piece = admitted.length > 0 ? list.encode(admitted) : undefined;
      if (piece) send(piece.bytes);
      ahead = Math.min(MOST_ROWS, piece ? piece.count + (piece.count >> 2) + 16 : MOST_ROWS);
      start += piece && piece.count < admitted.length ? lowerBound(next, admitted[piece.count]) : next.length;
    }
  }

  /** What the client has after all lists of the difference were sent. */
  holding({ nodes, edges }: ViewDifference): Holding {
    const { guard, view, from } = this;
    let { outline, counts } = view;
    if (guard.anyLeftOut) {
      const [heldNodes, heldEdges] = [
        this.held('nodes', outline.nodes, nodes),
        this.held('edges', outline.edges, edges),
      ];
      // The older version makes the next transfer send again the rows whose new values were withheld.
      const version = from?.lineage === outline.lineage ? Math.min(from.version, outline.version) : outline.version;
      outline = { ...outline, version, nodes: heldNodes, edges: heldEdges };
    }
    const [visible_nodes, visible_edges] = [outline.nodes.slots.length, outline.edges.slots.length];
    if (guard.haveRightsEnded) {
      counts = {
        visible_nodes,
        total_nodes: visible_nodes,
        visible_edges,
        total_edges: visible_edges,
        matching_nodes: visible_nodes,
      };
    } else if (guard.anyLeftOut) {
      counts = { ...counts, visible_nodes, visible_edges };
    }
    return { outline, counts, isPartial: guard.anyLeftOut || guard.haveRightsEnded };
  }

  private sharedPiece(list: ListToSend, start: number): Piece {
    const key = `${list.name} ${this.key} ${start}`;
    const known = this.caches.pieces.get(key);
    const freshness = list.freshness?.();
    if (known && (freshness?.some((value, at) => value === known.freshness![at]) ?? true)) return known;
    const piece = { ...list.encode(list.items.subarray(start)), freshness };
    this.caches.pieces.set(key, piece, piece.bytes.length + ENTRY_BYTES);
    return piece;
  }

  private held<List extends RowList>(kind: RowKind, list: List, { entering }: ListDifference): List {
    const leftOut = this.guard.leftOut[kind];
    const isHeld = (slot: number): boolean => !leftOut.has(slot) || !sortedHas(entering, slot);
    const slots = filterSlots(list.slots, isHeld);
    const computed = list.computed.map((values) => values.filter((_, at) => isHeld(list.slots[at])));
    const hasStaleRows = list.slots.length - slots.length < leftOut.count();
    const isKnown = !hasStaleRows || (this.from?.[kind].projection === list.projection && computed.length === 0);
    return { ...list, slots, computed, projection: isKnown ? list.projection : undefined };
  }
}
