/** Slow readings of the measures, straight from their definitions, and graphs to try them on. */
import type { Topology } from '../../measures/measures.js';
import { seededRandom } from '../support/random.js';

export type Pair = [number, number];

export function topologyFrom(slotCount: number, pairs: Pair[], directed = true, removed: number[] = []): Topology {
  const live = pairs.filter((pair) => !pair.some((slot) => removed.includes(slot)));
  return {
    alive: Uint8Array.from({ length: slotCount }, (_, slot) => Number(!removed.includes(slot))),
    source: Uint32Array.from(live, ([source]) => source),
    target: Uint32Array.from(live, ([, target]) => target),
    directed,
  };
}

/** Small, with removed and lone nodes, self-loops and parallel edges. Odd seeds are directed. */
export function randomTopology(seed: number): Topology {
  const random = seededRandom(seed);
  const slotCount = 1 + Math.floor(random() * 24);
  const slot = () => Math.floor(random() * slotCount);
  const pairs = Array.from({ length: slot() * 3 }, (): Pair => [slot(), slot()]);
  return topologyFrom(slotCount, pairs, seed % 2 === 1, [slot(), slot()]);
}

/** Groups of `size` consecutive slots, with most of each node's six edges inside its group. */
export function plantedGroups(groups: number, size: number, seed = 1): Pair[] {
  const random = seededRandom(seed);
  return Array.from({ length: groups * size * 6 }, (_, at): Pair => {
    const node = Math.floor(at / 6);
    const inside = node - (node % size) + Math.floor(random() * size);
    return [node, random() < 0.9 ? inside : Math.floor(random() * groups * size)];
  });
}

const slotsOf = ({ alive }: Topology) => [...alive.keys()].filter((slot) => alive[slot] === 1);
const bySlot = ({ alive }: Topology, value: (slot: number) => number) =>
  Array.from(alive, (isAlive, slot) => (isAlive ? value(slot) : NaN));

function arcsOf({ source, target, directed }: Topology): Pair[] {
  const arcs = Array.from(source, (from, edge): Pair => [from, target[edge]]);
  return directed ? arcs : [...arcs, ...arcs.filter(([a, b]) => a !== b).map(([a, b]): Pair => [b, a])];
}

export function slowPagerank(topology: Topology): number[] {
  const slots = slotsOf(topology);
  const arcs = arcsOf(topology);
  const waysOut = bySlot(topology, (slot) => arcs.filter(([from]) => from === slot).length);
  let rank = bySlot(topology, () => 1 / slots.length);
  for (let round = 0; round < 150; round++) {
    const stuck = slots.reduce((sum, slot) => sum + (waysOut[slot] === 0 ? rank[slot] : 0), 0);
    const next = bySlot(topology, () => (0.15 + 0.85 * stuck) / slots.length);
    for (const [from, to] of arcs) next[to] += (0.85 * rank[from]) / waysOut[from];
    rank = next;
  }
  return rank;
}

/** For each start, the hops to each node and the number of shortest paths. */
function shortestPaths(topology: Topology) {
  const arcs = [...new Map(arcsOf(topology).map((arc) => [String(arc), arc])).values()];
  return Array.from(topology.alive, (_, start) => {
    const hops = bySlot(topology, (slot) => (slot === start ? 0 : Infinity));
    const paths = bySlot(topology, (slot) => Number(slot === start));
    for (let hop = 0; hops.includes(hop); hop++) {
      for (const [from, to] of arcs) {
        if (hops[from] !== hop || hops[to] <= hop) continue;
        hops[to] = hop + 1;
        paths[to] += paths[from];
      }
    }
    return { hops, paths };
  });
}

export function slowBetweenness(topology: Topology): number[] {
  const from = shortestPaths(topology);
  const slots = slotsOf(topology);
  return bySlot(topology, (via) => {
    let sum = 0;
    for (const a of slots) {
      for (const b of slots) {
        if (a === via || b === via || from[a].paths[b] === 0) continue;
        if (from[a].hops[via] + from[via].hops[b] !== from[a].hops[b]) continue;
        sum += (from[a].paths[via] * from[via].paths[b]) / from[a].paths[b];
      }
    }
    return topology.directed ? sum : sum / 2;
  });
}

export function slowComponents(topology: Topology): number[] {
  const from = shortestPaths({ ...topology, directed: false });
  const slots = slotsOf(topology);
  const parts = slots
    .map((slot) => slots.filter((other) => from[slot].paths[other] > 0))
    .filter((part, at) => part[0] === slots[at])
    .sort((one, other) => other.length - one.length || one[0] - other[0]);
  return bySlot(topology, (slot) => parts.findIndex((part) => part.includes(slot)));
}

export function slowModularity({ source, target }: Topology, community: ArrayLike<number>): number {
  const ends = new Map<number, number>();
  for (const slot of [...source, ...target]) ends.set(community[slot], (ends.get(community[slot]) ?? 0) + 1);
  const inside = source.filter((from, edge) => community[from] === community[target[edge]]).length;
  return [...ends.values()].reduce((sum, count) => sum - (count / 2 / source.length) ** 2, inside / source.length);
}
