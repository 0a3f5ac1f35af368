import { Column, type MemorySize } from './column.js';
import { IdIndex, KeyIndex } from './node-indexes.js';
import {
  heapBytesOf,
  MISSING_SCORE,
  numberOrNone,
  scoreInMetadata,
  type NodeInput,
  type NodeRecord,
} from './records.js';
import { RowTable } from './row-table.js';
import { grown, nextCapacity, NO_SLOT, SlotSet } from './slots.js';

let lastCopy = 0;

/**
 * What never changes about a node once it has a slot. Rows are only added, so all versions of one copy of a graph share
 * them. Arrays are replaced when they grow: do not keep one across a pause.
 */
export class NodeRows {
  /** Names this copy of the graph. A slot means the same in all of its versions. */
  readonly copy = ++lastCopy;
  /** The newest version's. */
  version = 0;
  slotCount = 0;
  id = new Uint32Array(0);
  readonly key: string[] = [];
  keyBytes = 0;
  /** The heads of the node's two edge lists. */
  firstOut = new Int32Array(0);
  firstIn = new Int32Array(0);
  /** x, y, z as the source or the store last gave them, and empty until one does. Where a node is now is kept elsewhere. */
  position = new Float64Array(0);
  /** Rows that wait for a node whose id comes back into use. */
  readonly reserved = new SlotSet();
  reservedCount = 0;
  /** The newest slot of each key. */
  readonly byKey = new KeyIndex(this.key);
  /** For a key that was removed and added again: the slot that it had before this one, and the version that added it. */
  readonly readded = new Map<number, { earlier: number; version: number }>();
  readonly byId = new IdIndex();
}

/**
 * One version of the nodes. Slots ascend with ids and never serve two nodes, so a sorted list of slots is also sorted
 * by id. An id that comes back into use needs a row that was reserved for it, so a new node's slot need not be the last.
 */
export class NodeTable extends RowTable {
  label = Column.EMPTY;
  type = Column.EMPTY;
  namespace = Column.EMPTY;
  domain = Column.EMPTY;
  quality = Column.EMPTY;
  authority = Column.EMPTY;
  /** Quality times authority, by which a cap ranks unless told otherwise. Missing where both are. */
  score = Column.EMPTY;
  modifiedAt = Column.EMPTY;

  constructor(readonly rows: NodeRows = new NodeRows()) {
    super();
  }

  get id(): Uint32Array {
    return this.rows.id;
  }

  get key(): readonly string[] {
    return this.rows.key;
  }

  next(): NodeTable {
    if (this.rows.version !== this.version) throw new Error('only the newest version of a graph can be changed');
    this.rows.version++;
    return this.succeededBy(new NodeTable(this.rows));
  }

  slotOfKey(key: string): number {
    const { byKey, readded } = this.rows;
    let slot = byKey.slotOf(key);
    while (slot !== NO_SLOT && !this.alive.has(slot)) {
      const again = readded.get(slot);
      slot = again && again.version > this.version ? again.earlier : NO_SLOT;
    }
    return slot;
  }

  slotOfId(id: number): number {
    const slot = this.rowOfId(id);
    return this.alive.has(slot) ? slot : NO_SLOT;
  }

  /** Like `slotOfId`, but finds removed and reserved rows too. */
  rowOfId(id: number): number {
    return this.idIndex().slotOf(id);
  }

  /** Covers every row. It is built on first use, because a builder settles its ids last. */
  idIndex(): IdIndex {
    const { byId, id, slotCount } = this.rows;
    if (byId.slotCount < slotCount) byId.extend(id, slotCount);
    return byId;
  }

  isReserved(slot: number): boolean {
    return this.rows.reserved.has(slot);
  }

  labelOf(slot: number): string {
    return (this.label.get(slot) as string | undefined) ?? this.rows.key[slot];
  }

  /** x and y are enough: a flat drawing lies at z = 0. */
  hasPosition(slot: number): boolean {
    const { position } = this.rows;
    return position.length > 0 && !Number.isNaN(position[slot * 3] + position[slot * 3 + 1]);
  }

  setPosition(slot: number, x: number, y: number, z: number): void {
    const { rows } = this;
    if (rows.position.length === 0) {
      if (Number.isNaN(x) && Number.isNaN(y) && Number.isNaN(z)) return;
      rows.position = new Float64Array(rows.id.length * 3).fill(NaN);
    }
    rows.position[slot * 3] = x;
    rows.position[slot * 3 + 1] = y;
    rows.position[slot * 3 + 2] = z;
  }

  /** A node that is refused leaves no row. */
  append(node: NodeInput, id: number): number {
    this.occupy(this.prepareRow(id), node);
    return this.addRow();
  }

  appendReserved(id: number): number {
    const { rows } = this;
    this.setPosition(this.prepareRow(id), NaN, NaN, NaN);
    rows.key[this.slotCount] = '';
    rows.reserved.add(this.slotCount);
    rows.reservedCount++;
    return this.addRow();
  }

  occupyReserved(slot: number, node: NodeInput): number {
    this.occupy(slot, node);
    this.rows.reserved.delete(slot);
    this.rows.reservedCount--;
    return slot;
  }

  /** A column whose value stays as it was stays the same object, which is how a change names its columns. */
  write(slot: number, node: NodeInput): void {
    const { writer } = this;
    const { metadata_id: key, metadata } = node;
    const quality = numberOrNone(node.quality_score ?? scoreInMetadata(key, metadata, 'quality_score'));
    const authority = numberOrNone(node.authority_score ?? scoreInMetadata(key, metadata, 'authority_score'));
    const score = (quality ?? MISSING_SCORE) * (authority ?? MISSING_SCORE);
    this.quality = this.quality.with(slot, quality, writer);
    this.authority = this.authority.with(slot, authority, writer);
    this.score = this.score.with(slot, (quality ?? authority) === undefined ? undefined : score, writer);
    this.label = this.label.with(slot, node.label, writer);
    this.type = this.type.with(slot, node.node_type, writer);
    this.namespace = this.namespace.with(slot, node.namespace, writer);
    this.domain = this.domain.with(slot, node.domain, writer);
    this.modifiedAt = this.modifiedAt.with(slot, node.modified_at, writer);
    this.setPosition(slot, node.x ?? NaN, node.y ?? NaN, node.z ?? NaN);
    this.setMetadata(slot, metadata);
    this.setChangedAt(slot);
  }

  remove(slot: number): void {
    this.write(slot, { metadata_id: '' });
    this.setAlive(slot, false);
  }

  /** The node without its position and its `metadata`. A missing field is left out. */
  fields(slot: number): NodeRecord {
    const node: NodeRecord = { id: this.rows.id[slot], metadata_id: this.rows.key[slot] };
    let value: unknown;
    if ((value = this.label.get(slot)) !== undefined) node.label = value as string;
    if ((value = this.type.get(slot)) !== undefined) node.node_type = value as string;
    if ((value = this.namespace.get(slot)) !== undefined) node.namespace = value as string;
    if ((value = this.domain.get(slot)) !== undefined) node.domain = value as string;
    if ((value = this.quality.get(slot)) !== undefined) node.quality_score = value as number;
    if ((value = this.authority.get(slot)) !== undefined) node.authority_score = value as number;
    if ((value = this.modifiedAt.get(slot)) !== undefined) node.modified_at = value as string;
    return node;
  }

  /** The node without its position. */
  attributes(slot: number, hiddenKeys?: readonly string[]): NodeRecord {
    const node = this.fields(slot);
    const metadata = this.metadataOf(slot, hiddenKeys);
    if (metadata !== undefined) node.metadata = metadata;
    return node;
  }

  record(slot: number, hiddenKeys?: readonly string[]): NodeRecord {
    const node = this.attributes(slot, hiddenKeys);
    const { position } = this.rows;
    if (position.length === 0) return node;
    if (!Number.isNaN(position[slot * 3])) node.x = position[slot * 3];
    if (!Number.isNaN(position[slot * 3 + 1])) node.y = position[slot * 3 + 1];
    if (!Number.isNaN(position[slot * 3 + 2])) node.z = position[slot * 3 + 2];
    return node;
  }

  /** Sets the room for rows, which must hold those that there are. */
  reserve(capacity: number): void {
    const { rows } = this;
    if (capacity === rows.id.length) return;
    rows.byKey.reserve(capacity);
    rows.id = grown(rows.id, capacity);
    rows.firstOut = grown(rows.firstOut, capacity);
    rows.firstIn = grown(rows.firstIn, capacity);
    if (rows.position.length > 0) rows.position = grown(rows.position, capacity * 3);
  }

  protected fieldColumns(): Column[] {
    const { label, type, namespace, domain, quality, authority, score, modifiedAt } = this;
    return [label, type, namespace, domain, quality, authority, score, modifiedAt];
  }

  protected sharedSize(): MemorySize {
    const { id, position, keyBytes, byKey } = this.rows;
    return { heap: keyBytes, buffers: id.byteLength * 3 + position.byteLength + byKey.bytes };
  }

  private prepareRow(id: number): number {
    const { rows, slotCount: slot } = this;
    if (slot === rows.id.length) this.reserve(nextCapacity(slot));
    rows.id[slot] = id;
    rows.firstOut[slot] = rows.firstIn[slot] = NO_SLOT;
    return slot;
  }

  private addRow(): number {
    this.rows.slotCount++;
    return this.slotCount++;
  }

  private occupy(slot: number, node: NodeInput): void {
    const { rows } = this;
    this.write(slot, node);
    this.setAlive(slot, true);
    rows.key[slot] = node.metadata_id;
    rows.keyBytes += heapBytesOf(node.metadata_id) + 8;
    const earlier = rows.byKey.set(slot);
    if (earlier !== NO_SLOT) rows.readded.set(slot, { earlier, version: this.version });
  }
}
