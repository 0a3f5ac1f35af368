/** A view as the plain dialect's `initialGraphLoad`, cut into pieces that join into one text. */
import type { View } from '../graph/filter/view.js';
import { slotIn, type PlacedGraph } from '../graph/placed-graph.js';
import { plainEdge } from './plain-dialect.js';
import type { Piece } from './view-pieces.js';

/** Writing this much takes under a millisecond. */
const CHARACTERS_A_PIECE = 64 * 1024;

const utf8 = new TextEncoder();

/** A node that is gone has no position, and JSON has no word for a number that is not finite. */
function finite(value: number): number {
  return Number.isFinite(value) ? value : 0;
}

function nodeText(view: View, slot: number, placed: PlacedGraph): string {
  const { positions, velocities } = placed;
  const at = slotIn(placed, view.graph, slot) * 3;
  return (
    JSON.stringify(view.projection.node(slot)).slice(0, -1) +
    `,"x":${finite(positions[at])},"y":${finite(positions[at + 1])},"z":${finite(positions[at + 2])}` +
    `,"vx":${finite(velocities[at])},"vy":${finite(velocities[at + 1])},"vz":${finite(velocities[at + 2])}}`
  );
}

function edgeText(view: View, slot: number): string {
  const edge = plainEdge(view.graph, slot, view.projection.edgeMetadata(slot));
  if (view.scope.key !== '' && Number.isNaN(view.projection.weights([slot])[slot])) edge.weight = 1;
  return JSON.stringify(edge);
}

/** The nodes, the edges, and the text after each list. */
export function plainItems(view: View): number {
  return view.nodes.length + view.edges.length + 2;
}

/** A piece holds nodes or edges, never both: those of nodes go stale as the nodes move. */
export function plainPiece(view: View, placed: PlacedGraph, start: number): Piece {
  const inNodes = start <= view.nodes.length;
  const [slots, first] = inNodes ? [view.nodes, start] : [view.edges, start - view.nodes.length - 1];
  let text = start === 0 ? '{"type":"initialGraphLoad","nodes":[' : '';
  let at = first;
  for (; at < slots.length && text.length < CHARACTERS_A_PIECE; at++) {
    text += (at > 0 ? ',' : '') + (inNodes ? nodeText(view, slots[at], placed) : edgeText(view, slots[at]));
  }
  if (at === slots.length) {
    text += inNodes ? '],"edges":[' : `],"timestamp":${Date.now()}}`;
    at++;
  }
  return { bytes: utf8.encode(text), count: at - first };
}
