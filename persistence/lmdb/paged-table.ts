import type { Database, RootDatabase } from 'lmdb';
import { decodeRows, encodePage, type PageFields } from './page-codec.js';

/** How one kind of row is ordered, told apart and stored. */
export interface RowFormat<Row> {
  /** Rows with one key stay in one page, in the order of their coming. */
  keyOf(row: Row): number;
  nameOf(row: Row): number | string;
  fields: PageFields<Row>;
}

/** What fits one page of LMDB's file. */
const PAGE_BYTES = 4096 - 24;
const MOST_ROWS = 256;

/**
 * Sorted rows, stored a run of about 4 KB under the key of its first. A write costs one page however large the table
 * is, and a load costs one look-up for a hundred rows.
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

  /** Has `apply` make each edit among the rows of its page, by name, and say whether that changed anything. Returns how many more rows there are. */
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
    const bytes = isOneKey || rows.length <= MOST_ROWS ? encodePage(fields, rows) : undefined;
    if (bytes && (isOneKey || bytes.length <= PAGE_BYTES)) return void this.pages.putSync(keyOf(rows[0]), bytes);
    const parts = Math.ceil(bytes ? bytes.length / PAGE_BYTES : rows.length / MOST_ROWS);
    const size = Math.ceil(rows.length / parts);
    const continuesKey = (at: number): boolean => at < rows.length && keyOf(rows[at]) === keyOf(rows[at - 1]);
    for (let first = 0, end; first < rows.length; first = end) {
      // A part ends between two keys: the nearest such place before its full size, or else the next.
      end = Math.min(first + size, rows.length);
      while (end > first + 1 && continuesKey(end)) end--;
      while (continuesKey(end)) end++;
      this.put(rows.slice(first, end));
    }
  }
}
