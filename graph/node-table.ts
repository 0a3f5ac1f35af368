import { Dictionary, grown, nextCapacity, NO_SLOT } from './columns.js';
import { IdIndex } from './id-index.js';
import { KeyIndex } from './key-index.js';
import { scoreInMetadata, type Metadata, type NodeInput, type NodeRecord } from './records.js';

/** Leaves a list as short as its last value, so that a field which no node has costs nothing. */
function setSparse<Value>(list: (Value | undefined)[], slot: number, value: Value | undefined): void {
  if (value !== undefined || slot < list.length) list[slot] = value;
}

/**
 * Every node's attributes, a column each, indexed by slot. Slots ascend with ids and never serve two nodes, so a sorted
 * list of slots is also sorted by id. A removed node keeps its id and key, so that older views can still name it. An
 * id that comes back into use needs a row that was reserved for it, so a new node's slot need not be the last.
 * NaN marks a missing number. Columns are replaced when they grow: do not keep one across a change.
 */
export class NodeTable {
  slotCount = 0;
  /** Rows that wait for a node. They are not alive, and their key is empty. */
  reservedCount = 0;
  id = new Uint32Array(0);
  alive = new Uint8Array(0);
  type = new Uint32Array(0);
  namespace = new Uint32Array(0);
  domain = new Uint32Array(0);
  quality = new Float64Array(0);
  authority = new Float64Array(0);
  /** x, y, z as the source or the store gave them, and empty until one does. Where a node is now is kept elsewhere. */
  position = new Float64Array(0);
  degree = new Uint32Array(0);
  /** The heads of the node's two edge lists. */
  firstOut = new Int32Array(0);
  firstIn = new Int32Array(0);
  /** The graph version that last wrote or removed the node. */
  changedAt = new Uint32Array(0);
  readonly key: string[] = [];
  readonly label: (string | undefined)[] = [];
  readonly modifiedAt: (string | undefined)[] = [];
  readonly metadata: (Metadata | undefined)[] = [];
  readonly types = new Dictionary();
  readonly namespaces = new Dictionary();
  readonly domains = new Dictionary();
  private readonly slotsByKey = new KeyIndex(this.key);
  private readonly index = new IdIndex();

  get count(): number {
    return this.slotsByKey.size;
  }

  slotOfKey(key: string): number {
    return this.slotsByKey.slotOf(key);
  }

  slotOfId(id: number): number {
    const slot = this.rowOfId(id);
    return slot !== NO_SLOT && this.alive[slot] === 1 ? slot : NO_SLOT;
  }

  /** Like `slotOfId`, but finds removed and reserved rows too. */
  rowOfId(id: number): number {
    return this.idIndex().slotOf(id);
  }

  /** Covers every row. It is built on first use, because a builder settles its ids last. */
  idIndex(): IdIndex {
    if (this.index.slotCount < this.slotCount) this.index.extend(this.id, this.slotCount);
    return this.index;
  }

  isReserved(slot: number): boolean {
    return this.alive[slot] === 0 && this.changedAt[slot] === 0;
  }

  labelOf(slot: number): string {
    return this.label[slot] ?? this.key[slot];
  }

  /** x and y are enough: a flat drawing lies at z = 0. */
  hasPosition(slot: number): boolean {
    return this.position.length > 0 && !Number.isNaN(this.position[slot * 3] + this.position[slot * 3 + 1]);
  }

  setPosition(slot: number, x: number, y: number, z: number): void {
    if (this.position.length === 0) {
      if (Number.isNaN(x) && Number.isNaN(y) && Number.isNaN(z)) return;
      this.position = new Float64Array(this.id.length * 3).fill(NaN);
    }
    this.position[slot * 3] = x;
    this.position[slot * 3 + 1] = y;
    this.position[slot * 3 + 2] = z;
  }

  /** A node that is refused leaves no row. */
  append(node: NodeInput, id: number): number {
    this.occupy(this.prepareRow(id), node);
    return this.slotCount++;
  }

  appendReserved(id: number): number {
    this.write(this.prepareRow(id), { metadata_id: '' });
    this.key[this.slotCount] = '';
    this.reservedCount++;
    return this.slotCount++;
  }

  occupyReserved(slot: number, node: NodeInput): number {
    this.occupy(slot, node);
    this.reservedCount--;
    return slot;
  }

  write(slot: number, node: NodeInput): void {
    const { metadata_id: key, metadata } = node;
    this.quality[slot] = node.quality_score ?? scoreInMetadata(key, metadata, 'quality_score') ?? NaN;
    this.authority[slot] = node.authority_score ?? scoreInMetadata(key, metadata, 'authority_score') ?? NaN;
    setSparse(this.label, slot, node.label);
    this.type[slot] = this.types.intern(node.node_type);
    this.namespace[slot] = this.namespaces.intern(node.namespace);
    this.domain[slot] = this.domains.intern(node.domain);
    setSparse(this.modifiedAt, slot, node.modified_at);
    this.setPosition(slot, node.x ?? NaN, node.y ?? NaN, node.z ?? NaN);
    setSparse(this.metadata, slot, metadata);
  }

  remove(slot: number, version: number): void {
    this.alive[slot] = 0;
    this.changedAt[slot] = version;
    this.slotsByKey.remove(slot);
    for (const list of [this.label, this.modifiedAt, this.metadata]) setSparse<unknown>(list, slot, undefined);
  }

  /** The node without its position. A missing field is left out. */
  attributes(slot: number): NodeRecord {
    const node: NodeRecord = { id: this.id[slot], metadata_id: this.key[slot] };
    if (this.label[slot] !== undefined) node.label = this.label[slot];
    if (this.type[slot] !== 0) node.node_type = this.types.names[this.type[slot]];
    if (this.namespace[slot] !== 0) node.namespace = this.namespaces.names[this.namespace[slot]];
    if (this.domain[slot] !== 0) node.domain = this.domains.names[this.domain[slot]];
    if (!Number.isNaN(this.quality[slot])) node.quality_score = this.quality[slot];
    if (!Number.isNaN(this.authority[slot])) node.authority_score = this.authority[slot];
    if (this.modifiedAt[slot] !== undefined) node.modified_at = this.modifiedAt[slot];
    if (this.metadata[slot] !== undefined) node.metadata = this.metadata[slot];
    return node;
  }

  record(slot: number): NodeRecord {
    const node = this.attributes(slot);
    const { position } = this;
    if (position.length === 0) return node;
    if (!Number.isNaN(position[slot * 3])) node.x = position[slot * 3];
    if (!Number.isNaN(position[slot * 3 + 1])) node.y = position[slot * 3 + 1];
    if (!Number.isNaN(position[slot * 3 + 2])) node.z = position[slot * 3 + 2];
    return node;
  }

  /** Sets the room for rows, which must hold those that there are. */
  reserve(capacity: number): void {
    if (capacity === this.id.length) return;
    this.slotsByKey.reserve(capacity);
    this.id = grown(this.id, capacity);
    this.alive = grown(this.alive, capacity);
    this.type = grown(this.type, capacity);
    this.namespace = grown(this.namespace, capacity);
    this.domain = grown(this.domain, capacity);
    this.quality = grown(this.quality, capacity);
    this.authority = grown(this.authority, capacity);
    if (this.position.length > 0) this.position = grown(this.position, capacity * 3);
    this.degree = grown(this.degree, capacity);
    this.firstOut = grown(this.firstOut, capacity);
    this.firstIn = grown(this.firstIn, capacity);
    this.changedAt = grown(this.changedAt, capacity);
  }

  private prepareRow(id: number): number {
    const slot = this.slotCount;
    if (slot === this.id.length) this.reserve(nextCapacity(slot));
    this.id[slot] = id;
    this.firstOut[slot] = this.firstIn[slot] = NO_SLOT;
    return slot;
  }

  private occupy(slot: number, node: NodeInput): void {
    this.write(slot, node);
    this.alive[slot] = 1;
    this.key[slot] = node.metadata_id;
    this.slotsByKey.add(slot);
  }
}
