/**
 * A table of sorted rows, stored in pages. A page holds its rows as columns, which a load copies with almost no
 * parsing: its length, its row count and the length of its JSON as 32-bit numbers, that JSON, and then the binary
 * columns. Each part is padded to 8 bytes. A field that no row has is left out. Numbers are in the machine's byte
 * order, like the rest of an LMDB file.
 */
import { Dictionary } from '../../graph/column.js';
import type { Database, RootDatabase } from 'lmdb';

interface ColumnOf {
  /** Unsigned, of 32 bits, and in every row. */
  id: Uint32Array;
  /** NaN where missing. */
  number: Float64Array | undefined;
  /** Text that many rows share, stored with a dictionary. */
  name: (string | undefined)[] | undefined;
  text: (string | undefined)[] | undefined;
  /** JSON gives metadata of any shape back as it came. Null where missing. */
  json: unknown[] | undefined;
}

type PageFields<Row> = { [Field in keyof Row]?: keyof ColumnOf };
export type PageColumns<Kinds extends Record<string, keyof ColumnOf>> = {
  [Field in keyof Kinds]: ColumnOf[Kinds[Field]];
};

const HEADER_BYTES = 12;
const NO_TEXT = 0xffffffff;

const padded = (bytes: number): number => Math.ceil(bytes / 8) * 8;

/** A column's part of the JSON, and its binary part. */
function encodeColumn(kind: keyof ColumnOf, values: unknown[]): [json: unknown, binary?: Uint32Array | Float64Array] {
  const texts = values as (string | undefined)[];
  switch (kind) {
    case 'id':
      return [true, new Uint32Array(values as number[])];
    case 'number':
      return [true, new Float64Array(values as number[])];
    case 'name': {
      const dictionary = new Dictionary<string>();
      return [dictionary.values, new Uint32Array(texts.map((name) => dictionary.intern(name)))];
    }
    case 'text':
      return [texts.join(''), new Uint32Array(texts.map((text) => text?.length ?? NO_TEXT))];
    case 'json':
      return [values];
  }
}

export function encodePage<Row>(fields: PageFields<Row>, rows: Row[]): Buffer {
  const columns = Object.entries(fields).map(([field, kind]): ReturnType<typeof encodeColumn> => {
    const values = rows.map((row) => row[field as keyof Row]);
    return values.every((value) => value === undefined) ? [null] : encodeColumn(kind as keyof ColumnOf, values);
  });
  const json = JSON.stringify(columns.map(([part]) => part));
  const jsonBytes = Buffer.byteLength(json);
  const binaries = columns.flatMap(([, binary]) => (binary ? [new Uint8Array(binary.buffer)] : []));
  let at = padded(HEADER_BYTES + jsonBytes);
  const page = Buffer.alloc(binaries.reduce((bytes, { length }) => bytes + padded(length), at));
  new Uint32Array(page.buffer, page.byteOffset, 3).set([page.length, rows.length, jsonBytes]);
  page.write(json, HEADER_BYTES);
  for (const binary of binaries) {
    page.set(binary, at);
    at += padded(binary.length);
  }
  return page;
}

function namesOf(codes: Uint32Array, names: string[]): (string | undefined)[] {
  const column = new Array<string | undefined>(codes.length);
  for (let row = 0; row < codes.length; row++) column[row] = names[codes[row]] ?? undefined;
  return column;
}

function textsOf(lengths: Uint32Array, joined: string): (string | undefined)[] {
  const column = new Array<string | undefined>(lengths.length);
  for (let row = 0, at = 0; row < lengths.length; row++) {
    column[row] = lengths[row] === NO_TEXT ? undefined : joined.slice(at, (at += lengths[row]));
  }
  return column;
}

/** Decodes consecutive pages. */
export function* decodePages<Kinds extends Record<string, keyof ColumnOf>>(
  fields: Kinds,
  pages: Uint8Array,
): Generator<{ count: number; columns: PageColumns<Kinds> }> {
  const { buffer, byteOffset } = pages.byteOffset % 8 === 0 ? pages : new Uint8Array(pages);
  const kinds = Object.entries(fields);
  for (let start = byteOffset; start < byteOffset + pages.length;) {
    const { 0: pageBytes, 1: count, 2: jsonBytes } = new Uint32Array(buffer, start, 3);
    const json = JSON.parse(Buffer.from(buffer, start + HEADER_BYTES, jsonBytes).toString()) as unknown[];
    const columns: Record<string, unknown> = {};
    let at = start + padded(HEADER_BYTES + jsonBytes);
    kinds.forEach(([field, kind], place) => {
      const part = json[place];
      if (part === null || kind === 'json') return void (columns[field] = part ?? undefined);
      const binary = kind === 'number' ? new Float64Array(buffer, at, count) : new Uint32Array(buffer, at, count);
      at += padded(binary.byteLength);
      if (kind === 'name') columns[field] = namesOf(binary as Uint32Array, part as string[]);
      else columns[field] = kind === 'text' ? textsOf(binary as Uint32Array, part as string) : binary;
    });
    yield { count, columns: columns as PageColumns<Kinds> };
    start += pageBytes;
  }
}

function decodeRows<Row>(fields: PageFields<Row>, page: Uint8Array): Row[] {
  const [{ count, columns }] = decodePages(fields as Record<string, keyof ColumnOf>, page);
  const rows = Array.from({ length: count }, (): Record<string, unknown> => ({}));
  for (const [field, column] of Object.entries(columns)) {
    for (let at = 0; column && at < count; at++)
      rows[at][field] = Number.isNaN(column[at]) ? undefined : (column[at] ?? undefined);
  }
  return rows as Row[];
}

/** How one kind of row is sorted, identified and stored. */
export interface RowFormat<Row> {
  /** The sort key. Rows with the same key stay in one page, in insertion order. */
  keyOf(row: Row): number;
  nameOf(row: Row): number | string;
  fields: PageFields<Row>;
}

/** What fits one page of LMDB's file. */
const PAGE_BYTES = 4096 - 24;
const MAX_ROWS = 256;

/**
 * Sorted rows, stored in pages of about 4 KB, each under the key of its first row. A write costs one page however large
 * the table is, and a load costs one look-up for about a hundred rows.
 */
export class PagedTable<Row> {
  private readonly pages: Database<Buffer, number>;

  constructor(
    root: RootDatabase,
    name: string,
    private readonly format: RowFormat<Row>,
  ) {
    this.pages = root.openDB(name, { encoding: 'binary' });
  }

  allPages(): Buffer[] {
    return Array.from(this.pages.getRange(), ({ value }) => value);
  }

  /**
   * Calls `apply` for each edit, with the rows of its page by identity. `apply` returns whether it changed anything.
   * Returns the change in the number of rows.
   */
  update(edits: Row[], apply: (rows: Map<number | string, Row>, name: number | string, edit: Row) => boolean): number {
    const { keyOf, nameOf, fields } = this.format;
    const byKey = (a: Row, b: Row): number => keyOf(a) - keyOf(b);
    let growth = 0;
    edits.sort(byKey);
    for (let at = 0; at < edits.length;) {
      const start = keyOf(edits[at]);
      const [page] = this.pages.getRange({ start, reverse: true, limit: 1 });
      const [end = Infinity] = at === edits.length - 1 ? [] : this.pages.getKeys({ start: start + 1, limit: 1 });
      const rows = new Map<number | string, Row>();
      if (page) for (const row of decodeRows(fields, page.value)) rows.set(nameOf(row), row);
      growth -= rows.size;
      let hasChanged = false;
      for (; at < edits.length && keyOf(edits[at]) < end; at++) {
        if (apply(rows, nameOf(edits[at]), edits[at])) hasChanged = true;
      }
      growth += rows.size;
      if (!hasChanged) continue;
      const sorted = [...rows.values()].sort(byKey);
      if (page && (sorted.length === 0 || keyOf(sorted[0]) !== page.key)) this.pages.removeSync(page.key);
      if (sorted.length > 0) this.put(sorted);
    }
    return growth;
  }

  private put(rows: Row[]): void {
    const { keyOf, fields } = this.format;
    const isOneKey = keyOf(rows[0]) === keyOf(rows[rows.length - 1]);
    const bytes = isOneKey || rows.length <= MAX_ROWS ? encodePage(fields, rows) : undefined;
    if (bytes && (isOneKey || bytes.length <= PAGE_BYTES)) return void this.pages.putSync(keyOf(rows[0]), bytes);
    const parts = Math.ceil(bytes ? bytes.length / PAGE_BYTES : rows.length / MAX_ROWS);
    const size = Math.ceil(rows.length / parts);
    const continuesKey = (at: number): boolean => at < rows.length && keyOf(rows[at]) === keyOf(rows[at - 1]);
    for (let first = 0, end; first < rows.length; first = end) {
      // Split only between different keys: at the last boundary within `size`, or else at the next one.
      end = Math.min(first + size, rows.length);
      while (end > first + 1 && continuesKey(end)) end--;
      while (continuesKey(end)) end++;
      this.put(rows.slice(first, end));
    }
  }
}
