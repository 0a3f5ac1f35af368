import { adjacencyOf, type Adjacency } from './adjacency.js';
import { liveSlots, type Topology } from './topology.js';

const DAMPING = 0.85;
/** The most that the ranks may differ from the exact ones, summed over all nodes. */
const MAX_ERROR = 1e-6;
/** A sweep that changes the ranks by c in all leaves them within c·d/(1 − d); scaling their sum to 1 may double that. */
const LAST_CHANGE = (MAX_ERROR * (1 - DAMPING)) / DAMPING / 2;

/** By Gauss–Seidel sweeps, which take about half as many passes over the edges as the power method. */
export function pagerank(topology: Topology): Float64Array {
  const { alive, source, target, directed } = topology;
  const slots = liveSlots(topology);
  const incoming = adjacencyOf(alive.length, target, source, !directed);
  const share = shareByEdge(incoming);
  const rank = new Float64Array(alive.length).fill(NaN);
  const sent = new Float64Array(alive.length);
  for (let at = 0; at < slots.length; at++) {
    rank[slots[at]] = 1;
    sent[slots[at]] = share[slots[at]];
  }
  let total: number;
  let change: number;
  do {
    change = sweep(incoming, slots, share, rank, sent, teleported(slots, share, rank) / slots.length);
    total = sumAt(slots, rank);
  } while (change > LAST_CHANGE * total);
  for (let at = 0; at < slots.length; at++) rank[slots[at]] /= total;
  return rank;
}

/** The share of a node's rank that each of its edges carries: 0 where it has no way out. */
function shareByEdge({ first, neighbours }: Adjacency): Float64Array {
  const share = new Float64Array(first.length - 1);
  for (let at = 0; at < neighbours.length; at++) share[neighbours[at]]++;
  for (let slot = 0; slot < share.length; slot++) if (share[slot] > 0) share[slot] = DAMPING / share[slot];
  return share;
}

/** The rank that follows no edge, and is shared among all. */
function teleported(slots: Uint32Array, share: Float64Array, rank: Float64Array): number {
  let sum = 0;
  for (let at = 0; at < slots.length; at++) sum += rank[slots[at]] * (1 - DAMPING * Number(share[slots[at]] > 0));
  return sum;
}

function sumAt(slots: Uint32Array, values: Float64Array): number {
  let sum = 0;
  for (let at = 0; at < slots.length; at++) sum += values[slots[at]];
  return sum;
}

/** Returns how much the ranks changed in all. */
function sweep(
  { first, neighbours }: Adjacency,
  slots: Uint32Array,
  share: Float64Array,
  rank: Float64Array,
  sent: Float64Array,
  base: number,
): number {
  let change = 0;
  for (let index = 0; index < slots.length; index++) {
    const slot = slots[index];
    let received = base;
    for (let at = first[slot], end = first[slot + 1]; at < end; at++) received += sent[neighbours[at]];
    change += Math.abs(received - rank[slot]);
    rank[slot] = received;
    sent[slot] = received * share[slot];
  }
  return change;
}
