/** The state of a client that keeps its own pace, laid out as a key frame. */
import { slotIn, type PlacedGraph } from '../graph/placed-graph.js';
import type { Graph } from '../graph/graph.js';
import type { View } from '../graph/filter/view.js';
import { KEY_FRAME, STATE_BYTES } from '../protocol/frame-format.js';

const POSITION_BYTES = 12;

/** Each node exactly where the scene has it, at rest. */
export function statesAtRest(placed: PlacedGraph, graph: Graph, slots: Uint32Array): Uint8Array {
  const states = new Uint8Array(1 + slots.length * STATE_BYTES);
  const data = new DataView(states.buffer);
  states[0] = KEY_FRAME;
  slots.forEach((slot, node) => {
    const from = slotIn(placed, graph, slot) * 3;
    for (let axis = 0; axis < 3; axis++) {
      data.setFloat32(1 + node * STATE_BYTES + axis * 4, placed.positions[from + axis] ?? 0, true);
    }
  });
  return states;
}

/** The states for a new view, all at rest: nodes that stay keep the position that the client holds. */
export function carryStates(states: Uint8Array, from: View, to: View, placed: PlacedGraph): Uint8Array {
  const carried = statesAtRest(placed, to.graph, to.nodes);
  const oldIds = from.graph.nodes.id;
  let old = 0;
  to.nodes.forEach((slot, node) => {
    const id = to.graph.nodes.id[slot];
    while (old < from.nodes.length && oldIds[from.nodes[old]] < id) old++;
    if (old === from.nodes.length || oldIds[from.nodes[old]] !== id) return;
    for (let byte = 1; byte <= POSITION_BYTES; byte++) {
      carried[node * STATE_BYTES + byte] = states[old * STATE_BYTES + byte];
    }
  });
  return carried;
}
