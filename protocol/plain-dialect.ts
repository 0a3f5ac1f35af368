/** The frames and views of the plain dialect, which VisionFlow's frontend speaks. */
import type { ViewSource } from '../graph/filter/view.js';
import type { PlacedGraph } from '../graph/graph.js';
import { ID_LIMIT, type Metadata, type NodeRecord } from '../graph/records.js';
import { SievecastError } from './errors.js';
import type { Piece } from './view-pieces.js';

const FRAME_VERSION = 3;
const RECORD_BYTES = 48;
const RECORD_WORDS = RECORD_BYTES / 4;
const RECEIPT = 0x34;
const RECEIPT_BYTES = 26;
/** Writing this much takes under a millisecond. */
const CHARACTERS_A_PIECE = 64 * 1024;

const utf8 = new TextEncoder();

/** Gives a node the form that a particular frontend reads. */
export type NodeShape = (node: NodeRecord) => object;

export interface Move {
  nodeId: number;
  position: { x: number; y: number; z: number };
}

/** Writes frames into one buffer whose constant fields are filled once. A frame is valid until the next. */
export class PlainFrameWriter {
  private words = new Uint32Array(0);
  private floats = new Float32Array(0);

  write({ graph, positions, velocities }: PlacedGraph, view: Uint32Array): Uint8Array {
    if (this.words.length < 1 + view.length * RECORD_WORDS) this.reserve(Math.ceil(view.length * 1.25));
    const { words, floats } = this;
    const { id } = graph.nodes;
    for (let node = 0, at = 1; node < view.length; node++, at += RECORD_WORDS) {
      const from = view[node] * 3;
      words[at] = id[view[node]];
      floats[at + 1] = positions[from];
      floats[at + 2] = positions[from + 1];
      floats[at + 3] = positions[from + 2];
      floats[at + 4] = velocities[from];
      floats[at + 5] = velocities[from + 1];
      floats[at + 6] = velocities[from + 2];
    }
    return new Uint8Array(words.buffer, 3, 1 + view.length * RECORD_BYTES);
  }

  /** The version is the last byte of word 0, which leaves every record aligned. */
  private reserve(nodes: number): void {
    this.words = new Uint32Array(1 + nodes * RECORD_WORDS);
    this.floats = new Float32Array(this.words.buffer);
    this.words[0] = FRAME_VERSION << 24;
    for (let at = 1; at < this.words.length; at += RECORD_WORDS) {
      this.floats[at + 7] = Infinity;
      this.words[at + 8] = -1;
    }
  }
}

export function isReceipt(message: Uint8Array): boolean {
  return message.length === RECEIPT_BYTES && message[0] === RECEIPT;
}

/** A frame that the frontend sent to move nodes. */
export function readPlainFrame(frame: Uint8Array): Move[] {
  if (frame[0] !== FRAME_VERSION || (frame.length - 1) % RECORD_BYTES !== 0) {
    const layout = `the byte ${FRAME_VERSION}, then ${RECORD_BYTES} bytes a node`;
    throw new SievecastError('invalid_message', `a binary message must be a receipt or a frame: ${layout}`);
  }
  const data = new DataView(frame.buffer, frame.byteOffset, frame.length);
  const moves: Move[] = [];
  for (let at = 1; at < frame.length; at += RECORD_BYTES) {
    const nodeId = data.getUint32(at, true) % ID_LIMIT;
    const [x, y, z] = [4, 8, 12].map((offset) => data.getFloat32(at + offset, true));
    if (!Number.isFinite(x + y + z)) {
      throw new SievecastError('invalid_message', `the position of node ${nodeId} is not finite`, 'position');
    }
    moves.push({ nodeId, position: { x, y, z } });
  }
  return moves;
}

interface PlainEdge {
  id: string;
  source_id: number;
  target_id: number;
  weight: number;
  edge_type?: string;
  edge_key?: string;
  metadata?: Metadata;
}

/** `nodeIds` is by slot. */
export function plainEdge(
  nodeIds: Uint32Array,
  edges: Pick<ViewSource['edges'], 'source' | 'target' | 'type' | 'key' | 'weight'>,
  edge: number,
  metadata?: Metadata,
): PlainEdge {
  const source_id = nodeIds[edges.source[edge]];
  const target_id = nodeIds[edges.target[edge]];
  const edge_type = edges.type.get(edge) as string | undefined;
  const edge_key = edges.key.get(edge) as string | undefined;
  let id = `${source_id}-${target_id}`;
  // An edge with a key and no type keeps the type's place, or it could pass for one with a type and no key.
  if (edge_key !== undefined) id += `-${edge_type ?? ''}-${edge_key}`;
  else if (edge_type !== undefined) id += `-${edge_type}`;
  return { id, source_id, target_id, weight: (edges.weight.get(edge) as number) ?? 1, edge_type, edge_key, metadata };
}

/** A node that is gone has no position, and JSON has no word for a number that is not finite. */
function finite(value: number): number {
  return Number.isFinite(value) ? value : 0;
}

/** The first of `slots` as items of a JSON list, each with a comma before it. */
function textPiece(slots: Uint32Array, textOf: (slot: number) => string): Piece {
  let text = '';
  let count = 0;
  while (count < slots.length && text.length < CHARACTERS_A_PIECE) text += ',' + textOf(slots[count++]);
  return { bytes: utf8.encode(text), count };
}

/** Nodes of an `initialGraphLoad`, each where it is now. */
export function plainNodes(
  slots: Uint32Array,
  view: ViewSource,
  placed: PlacedGraph,
  shape: NodeShape = (node) => node,
): Piece {
  const { graph, positions, velocities } = placed;
  return textPiece(slots, (slot) => {
    const at = graph.slotFrom(view.outline.nodes.rows, slot) * 3;
    return (
      JSON.stringify(shape(view.nodes.record(slot))).slice(0, -1) +
      `,"x":${finite(positions[at])},"y":${finite(positions[at + 1])},"z":${finite(positions[at + 2])}` +
      `,"vx":${finite(velocities[at])},"vy":${finite(velocities[at + 1])},"vz":${finite(velocities[at + 2])}}`
    );
  });
}

export function plainEdges(slots: Uint32Array, { outline, edges }: ViewSource): Piece {
  const nodeIds = outline.nodes.rows.id;
  return textPiece(slots, (edge) => JSON.stringify(plainEdge(nodeIds, edges, edge, edges.metadata?.(edge))));
}
