/** The frames and edges of the plain dialect, which VisionFlow's frontend speaks. */
import type { Graph } from '../graph/graph.js';
import { ID_LIMIT, type Metadata } from '../graph/records.js';
import type { PlacedGraph } from '../graph/placed-graph.js';
import { SievecastError } from './errors.js';

const FRAME_VERSION = 3;
const RECORD_BYTES = 48;
const RECORD_WORDS = RECORD_BYTES / 4;
const RECEIPT = 0x34;
const RECEIPT_BYTES = 26;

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

export function plainEdge({ nodes, edges }: Graph, edge: number, metadata?: Metadata): PlainEdge {
  const source_id = nodes.id[edges.source[edge]];
  const target_id = nodes.id[edges.target[edge]];
  const edge_type = edges.types.names[edges.type[edge]];
  const edge_key = edges.key.get(edge);
  let id = `${source_id}-${target_id}`;
  // An edge with a key and no type keeps the type's place, or it could pass for one with a type and no key.
  if (edge_key !== undefined) id += `-${edge_type ?? ''}-${edge_key}`;
  else if (edge_type !== undefined) id += `-${edge_type}`;
  return { id, source_id, target_id, weight: edges.weightOf(edge), edge_type, edge_key, metadata };
}
