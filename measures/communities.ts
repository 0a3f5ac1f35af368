import { connectedParts, numberBySize } from './components.js';
import { louvain, modularity, singletons, weightedGraphOf, type Partition } from './louvain.js';
import type { Topology } from './topology.js';

/** The previous communities are kept while they reach this share of the modularity of a fresh run. */
const MIN_MODULARITY_SHARE = 0.98;

/**
 * Communities by modularity, each of them connected. 0 is the largest, unless `previous` has the numbers from before
 * a change (by slot; NaN or missing for a new node).
 */
export function communities(topology: Topology, previous?: Float64Array): Float64Array {
  const { alive } = topology;
  const graph = weightedGraphOf(topology);
  let partition = louvain(graph, singletons(alive.length));
  if (previous) {
    // Louvain never splits a community, so always continuing from the previous result would degrade over time.
    const continued = louvain(graph, partitionFrom(alive, previous));
    if (modularity(topology, continued) >= MIN_MODULARITY_SHARE * modularity(topology, partition))
      partition = continued;
  }
  const numbers = numberBySize(alive, connectedParts(topology, partition));
  return previous ? withPreviousNumbers(numbers, previous) : numbers;
}

function partitionFrom(alive: Uint8Array, previous: Float64Array): Partition {
  const firstMember = new Map<number, number>();
  return singletons(alive.length).map((slot) => {
    if (alive[slot] === 0 || !(previous[slot] >= 0)) return slot;
    if (!firstMember.has(previous[slot])) firstMember.set(previous[slot], slot);
    return firstMember.get(previous[slot])!;
  });
}

/** Each old number goes to the community that has most of its nodes. The others take the lowest numbers left. */
function withPreviousNumbers(numbers: Float64Array, previous: Float64Array): Float64Array {
  const count = numbers.reduce((most, number) => (number >= most ? number + 1 : most), 0);
  // A pair of communities is one key: the old number times `count`, plus the new one.
  const overlaps = new Map<number, number>();
  numbers.forEach((number, slot) => {
    const pair = previous[slot] * count + number;
    if (pair >= 0) overlaps.set(pair, (overlaps.get(pair) ?? 0) + 1);
  });
  const renamed = new Float64Array(count).fill(NaN);
  const taken = new Set<number>();
  for (const [pair] of [...overlaps].sort((one, other) => other[1] - one[1])) {
    const old = Math.floor(pair / count);
    if (taken.has(old) || renamed[pair % count] >= 0) continue;
    renamed[pair % count] = old;
    taken.add(old);
  }
  for (let number = 0, free = 0; number < count; number++) {
    if (renamed[number] >= 0) continue;
    while (taken.has(free)) free++;
    renamed[number] = free++;
  }
  return numbers.map((number) => (number >= 0 ? renamed[number] : NaN));
}
