/** What the node table and the edge table have in common: one version of some rows, and their `metadata` as columns. */
import { Column, newWriter, type MemorySize } from './column.js';
import { setKey, type Metadata } from './records.js';
import { SlotSet } from './slots.js';

/** Further keys stay in an object for each row, so that a graph in which every row has its own keys stays small. */
const MOST_KEY_COLUMNS = 1024;
const MOST_SHARED_LISTS = 4096;
const NO_COLUMN = -1;

/** The keys of one row's `metadata`, in their order, and the column of each. Rows with the same keys share one. */
class KeyList {
  constructor(
    readonly keys: string[],
    readonly columns: number[],
  ) {}

  hasKeys(keys: string[]): boolean {
    if (keys.length !== this.keys.length) return false;
    for (let at = 0; at < keys.length; at++) if (keys[at] !== this.keys[at]) return false;
    return true;
  }
}

/** Which key has which column. It only grows, so all versions of a table share one. */
class KeyDirectory {
  readonly columns = new Map<string, number>();
  private readonly keyLists = new Map<string, KeyList>();
  private lastList = new KeyList([], []);

  listOf(keys: string[]): KeyList {
    if (this.lastList.hasKeys(keys)) return this.lastList;
    const { columns, keyLists } = this;
    for (const key of keys) if (!columns.has(key) && columns.size < MOST_KEY_COLUMNS) columns.set(key, columns.size);
    const places = keys.map((key) => columns.get(key) ?? NO_COLUMN);
    if (places.includes(NO_COLUMN)) return (this.lastList = new KeyList(keys, places));
    const name = places.join();
    if (keyLists.size >= MOST_SHARED_LISTS) keyLists.clear();
    if (!keyLists.has(name)) keyLists.set(name, new KeyList(keys, places));
    return (this.lastList = keyLists.get(name)!);
  }
}

/** A table takes writes until its graph is served. After that it never changes, and `next` starts its successor. */
export abstract class RowTable {
  /** The version of its graph. */
  version = 0;
  slotCount = 0;
  count = 0;
  /** Removed rows keep their slots until the next compaction. */
  alive = new SlotSet();
  /** The version that last wrote each row. Missing for those that no change has reached. */
  changedAt = Column.EMPTY;
  /** For each row, an object with the keys of `metadata` that have no column. */
  otherKeys = Column.EMPTY;
  protected writer = newWriter();
  private ownsAlive = true;
  private keyLists = Column.EMPTY;
  private keyColumns: Column[] = [];
  private directory = new KeyDirectory();

  /** The wire's number for each row. It ascends with the slot. */
  abstract get id(): Uint32Array;

  /** The columns of the fields that are not in `metadata`. */
  protected abstract fieldColumns(): Column[];

  /** The memory of the arrays that all versions share. */
  protected abstract sharedSize(): MemorySize;

  /** Undefined for a key that no row has had, or that is kept in `otherKeys`. */
  keyColumn(key: string): Column | undefined {
    return this.keyColumns[this.directory.columns.get(key) ?? this.keyColumns.length];
  }

  /** Undefined if the row has none, or has only hidden keys. */
  metadataOf(slot: number, hiddenKeys?: readonly string[]): Metadata | undefined {
    const keyList = this.keyLists.get(slot) as KeyList | undefined;
    if (!keyList) return undefined;
    const { keys, columns } = keyList;
    const metadata: Metadata = {};
    let hidden = 0;
    for (let at = 0; at < keys.length; at++) {
      if (hiddenKeys?.includes(keys[at])) hidden++;
      else if (columns[at] === NO_COLUMN) setKey(metadata, keys[at], (this.otherKeys.get(slot) as Metadata)[keys[at]]);
      else setKey(metadata, keys[at], this.keyColumns[columns[at]].get(slot));
    }
    return hidden > 0 && hidden === keys.length ? undefined : metadata;
  }

  /** The memory that it takes. Given another version, only what it does not share with that. */
  size(other?: this): MemorySize {
    const size = other ? { heap: 0, buffers: 0 } : this.sharedSize();
    const others = other?.columns();
    this.columns().forEach((column, at) => column.addSizeTo(size, others && (others[at] ?? Column.EMPTY)));
    if (this.alive !== other?.alive) size.buffers += this.alive.words.byteLength;
    return size;
  }

  /** The memory of its dictionaries, which keep a text after its last use. */
  dictionaryBytes(): number {
    return this.columns().reduce((sum, { dictionary }) => sum + dictionary.heapBytes, 0);
  }

  /** Makes `next` the version after this one. It shares all columns until it writes them. */
  protected succeededBy<Next extends RowTable>(next: Next): Next {
    const { writer } = next;
    return Object.assign(next, this, {
      writer,
      version: this.version + 1,
      ownsAlive: false,
      keyColumns: [...this.keyColumns],
    });
  }

  protected setAlive(slot: number, isAlive: boolean): void {
    if (!this.ownsAlive) [this.alive, this.ownsAlive] = [this.alive.copy(), true];
    if (isAlive) this.alive.add(slot);
    else this.alive.delete(slot);
    this.count += isAlive ? 1 : -1;
  }

  /** A copy of the graph passes the version that the row had in the original. */
  setChangedAt(slot: number, version: number = this.version): void {
    this.changedAt = this.changedAt.with(slot, version || undefined, this.writer);
  }

  /** Each key must have a column, and a value in this row. */
  update(slot: number, values: Metadata): void {
    const { keyColumns, directory, writer } = this;
    for (const key in values) {
      const column = directory.columns.get(key)!;
      keyColumns[column] = keyColumns[column].with(slot, values[key], writer);
    }
    this.setChangedAt(slot);
  }

  protected setMetadata(slot: number, metadata: Metadata | undefined): void {
    const { keyColumns, writer } = this;
    const before = this.keyLists.get(slot) as KeyList | undefined;
    if (!before && !metadata) return;
    const keys = metadata ? Object.keys(metadata) : [];
    const keyList = metadata && (before?.hasKeys(keys) ? before : this.directory.listOf(keys));
    if (keyList !== before) {
      this.keyLists = this.keyLists.with(slot, keyList, writer);
      while (keyColumns.length < this.directory.columns.size) keyColumns.push(Column.EMPTY);
      before?.columns.forEach((column, at) => {
        const isKept = column === NO_COLUMN || (metadata && Object.hasOwn(metadata, before.keys[at]));
        if (!isKept) keyColumns[column] = keyColumns[column].with(slot, undefined, writer);
      });
    }
    let others: Metadata | undefined;
    for (let at = 0; at < keys.length; at++) {
      const column = keyList!.columns[at];
      if (column === NO_COLUMN) setKey((others ??= {}), keys[at], metadata![keys[at]]);
      else keyColumns[column] = keyColumns[column].with(slot, metadata![keys[at]], writer);
    }
    this.otherKeys = this.otherKeys.with(slot, others, writer);
  }

  private columns(): Column[] {
    return [...this.fieldColumns(), this.changedAt, this.otherKeys, this.keyLists, ...this.keyColumns];
  }
}
