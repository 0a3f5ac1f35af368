// PageRank, in AssemblyScript. A run takes tens of milliseconds, which is less than V8 needs to optimise JavaScript.
import { allocate, intAt, setInt } from './parts/vectors.as';

const DAMPING: f64 = 0.85;

// The caller fills these: a byte a slot, and two slots an edge.
export let alive: usize = 0;
export let sources: usize = 0;
export let targets: usize = 0;
/** The result: f64 by slot, in no particular unit. */
export let ranks: usize = 0;

let slotCount = 0;
let liveCount = 0;
/** Compressed sparse rows: the slots that lead to each slot. */
let first: usize = 0;
let incoming: usize = 0;
/** f64 by slot: the fraction of its rank that each of its edges carries, and the amount of rank that this is. */
let shares: usize = 0;
let sent: usize = 0;
/** The sum of the ranks, and the part of it that follows no edge and is shared among all. */
export let total: f64 = 0;
let shared: f64 = 0;

function doubleAt(column: usize, index: i32): f64 {
  return load<f64>(column + ((<usize>index) << 3));
}

function setDouble(column: usize, index: i32, value: f64): void {
  store<f64>(column + ((<usize>index) << 3), value);
}

/** To be called once. */
export function reserve(slots: i32, edgeCount: i32): void {
  slotCount = slots;
  alive = allocate(slots, 1);
  sources = allocate(edgeCount, 4);
  targets = allocate(edgeCount, 4);
  ranks = allocate(slots, 8);
  first = allocate(slots + 1, 4);
  incoming = allocate(edgeCount * 2, 4);
  shares = allocate(slots, 8);
  sent = allocate(slots, 8);
}

function countArc(from: i32, to: i32): void {
  setInt(first, to, intAt(first, to) + 1);
  setDouble(shares, from, doubleAt(shares, from) + 1);
}

/** Each row is filled from its end, which leaves `first` at its start. */
function listArc(from: i32, to: i32): void {
  setInt(first, to, intAt(first, to) - 1);
  setInt(incoming, intAt(first, to), from);
}

/** Lists the edges, a self-loop once, and gives each node a rank of 1. */
export function start(edgeCount: i32, directed: bool): void {
  for (let edge = 0; edge < edgeCount; edge++) {
    const source = intAt(sources, edge);
    const target = intAt(targets, edge);
    countArc(source, target);
    if (!directed && source != target) countArc(target, source);
  }
  for (let slot = 0; slot < slotCount; slot++) {
    setInt(first, slot + 1, intAt(first, slot + 1) + intAt(first, slot));
    if (load<u8>(alive + slot) == 0) continue;
    const outDegree = doubleAt(shares, slot);
    setDouble(shares, slot, outDegree > 0 ? DAMPING / outDegree : 0);
    setDouble(sent, slot, doubleAt(shares, slot));
    setDouble(ranks, slot, 1);
    shared += outDegree > 0 ? 1 - DAMPING : 1;
    liveCount++;
  }
  for (let edge = edgeCount - 1; edge >= 0; edge--) {
    const source = intAt(sources, edge);
    const target = intAt(targets, edge);
    listArc(source, target);
    if (!directed && source != target) listArc(target, source);
  }
}

/** One Gauss–Seidel sweep. Returns a bound on the ranks' errors after it, summed, and as a share of their total. */
export function sweep(): f64 {
  const base = shared / liveCount;
  let change: f64 = 0;
  let sum: f64 = 0;
  let following: f64 = 0;
  for (let slot = 0; slot < slotCount; slot++) {
    if (load<u8>(alive + slot) == 0) continue;
    let rank = base;
    for (let at = intAt(first, slot), end = intAt(first, slot + 1); at < end; at++) {
      rank += doubleAt(sent, intAt(incoming, at));
    }
    const share = doubleAt(shares, slot);
    change += abs(rank - doubleAt(ranks, slot));
    sum += rank;
    following += rank * <f64>(<i32>(share > 0));
    setDouble(ranks, slot, rank);
    setDouble(sent, slot, rank * share);
  }
  total = sum;
  shared = sum - DAMPING * following;
  // A sweep that changes the ranks by c leaves them within c·d/(1 − d). Scaling their sum to 1 may double that.
  return (2 * change * DAMPING) / (1 - DAMPING) / sum;
}
