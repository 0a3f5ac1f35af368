import type { Graph } from '../graph/graph.js';
import { CELLS_A_STEP, type Work } from '../runtime/work.js';

/** All that a measure needs of a graph, in a form that can be sent to a thread. */
export interface Topology {
  /** By node slot. Slots ascend with ids. */
  alive: Uint8Array;
  /** The node slots at the ends of each live edge. */
  source: Uint32Array;
  target: Uint32Array;
  directed: boolean;
}

export function* topologyOf({ nodes, edges, directed }: Graph): Work<Topology> {
  const source = new Uint32Array(edges.count);
  const target = new Uint32Array(edges.count);
  let count = 0;
  const ends = edges.rows;
  yield* edges.alive.each((edge) => {
    source[count] = ends.source[edge];
    target[count++] = ends.target[edge];
  }, CELLS_A_STEP);
  return { alive: nodes.alive.toBytes(0, nodes.slotCount), source, target, directed };
}

export function liveSlots({ alive }: Topology): Uint32Array {
  const slots = new Uint32Array(alive.length);
  let count = 0;
  for (let slot = 0; slot < alive.length; slot++) if (alive[slot] === 1) slots[count++] = slot;
  return slots.subarray(0, count);
}
