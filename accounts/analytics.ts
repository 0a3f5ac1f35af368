import { attributesIn } from '../graph/filter/condition.js';
import { FIELD_ENTRIES } from '../graph/filter/fields.js';
import type { SavedFilter } from '../graph/filter/filter.js';
import { parseCondition } from '../graph/filter/parse-condition.js';
import type { FilterAnalytics } from './accounts.js';
import type { AccountStore } from '../persistence/store.js';
import { SerialQueue } from '../runtime/serial-queue.js';

/** `inherited` is the part of `rank` that was taken over from evicted items. */
type TallyRow = [item: string, rank: number, inherited: number];

/**
 * Counts the most frequent items in bounded memory (the Space-Saving algorithm). A new item takes over the rank of the
 * rarest, so an item that becomes popular late still gets in. A reported count is never too high.
 */
class Tally {
  private readonly rows: Map<string, TallyRow>;

  constructor(
    private readonly capacity: number,
    rows: TallyRow[] = [],
  ) {
    this.rows = new Map(rows.map((row) => [row[0], row]));
  }

  add(item: string, count: number = 1): void {
    let row = this.rows.get(item);
    if (!row) {
      const inherited = this.rows.size < this.capacity ? 0 : this.dropRarest();
      this.rows.set(item, (row = [item, inherited, inherited]));
    }
    row[1] += count;
  }

  addAll(other: Tally): void {
    for (const [item, count] of other.mostUsed()) this.add(item, count);
  }

  mostUsed(): [item: string, count: number][] {
    return Array.from(this.rows.values(), ([item, rank, inherited]): [string, number] => [item, rank - inherited]).sort(
      (a, b) => b[1] - a[1] || (a[0] < b[0] ? -1 : 1),
    );
  }

  toJSON(): TallyRow[] {
    return [...this.rows.values()];
  }

  private dropRarest(): number {
    const [item, rank] = this.toJSON().reduce((rarest, row) => (row[1] < rarest[1] ? row : rarest));
    this.rows.delete(item);
    return rank;
  }
}

export const MOST_VALUES = 100;
const MAX_ENTRIES_PER_LIST = 20;
const LONGEST_VALUE = 200;
const FIELDS = FIELD_ENTRIES.map(([name]) => name);

interface StoredCounts {
  total: number;
  fields: TallyRow[];
  values: Partial<Record<keyof SavedFilter, TallyRow[]>>;
  presets: TallyRow[];
}

/** How often each field, value and preset was used, in bounded memory. It does not record who used them. */
class FilterCounts {
  total: number;
  private readonly fields: Tally;
  /** For each field, a tally of its values as JSON. Each entry of a list is counted separately. */
  private readonly values: Map<string, Tally>;
  private readonly presets: Tally;

  constructor(json?: string) {
    const stored = json === undefined ? undefined : (JSON.parse(json) as StoredCounts);
    this.total = stored?.total ?? 0;
    this.fields = new Tally(FIELDS.length, stored?.fields);
    this.values = new Map(FIELDS.map((field) => [field, new Tally(MOST_VALUES, stored?.values[field])]));
    this.presets = new Tally(MOST_VALUES, stored?.presets);
  }

  count(filter: SavedFilter, preset?: string): void {
    this.total++;
    if (preset !== undefined) this.presets.add(preset);
    for (const [field, { kind, default: byDefault }] of FIELD_ENTRIES) {
      const value = filter[field] === undefined ? byDefault : filter[field];
      if (Array.isArray(value) ? value.length === 0 : value === byDefault) continue;
      this.fields.add(field);
      // A condition's operands are what a user searched for, and are not kept.
      const entries: unknown[] = kind === 'condition' ? attributesIn(parseCondition(value)) : [value].flat();
      for (const entry of new Set(entries.slice(0, MAX_ENTRIES_PER_LIST))) {
        const text = JSON.stringify(entry);
        if (text.length <= LONGEST_VALUE) this.values.get(field)!.add(text);
      }
    }
  }

  addAll(other: FilterCounts): this {
    this.total += other.total;
    this.fields.addAll(other.fields);
    this.presets.addAll(other.presets);
    for (const [field, values] of other.values) this.values.get(field)!.addAll(values);
    return this;
  }

  report(): FilterAnalytics {
    return {
      total: this.total,
      fields: this.fields.mostUsed().map(([field, count]) => ({
        field,
        count,
        values: (this.values.get(field)?.mostUsed() ?? []).map(([text, count]) => ({ value: JSON.parse(text), count })),
      })),
      presets: this.presets.mostUsed().map(([name, count]) => ({ name, count })),
    };
  }

  toJSON(): object {
    return { total: this.total, fields: this.fields, values: Object.fromEntries(this.values), presets: this.presets };
  }
}

const KEY = 'filters';
const FLUSH_AFTER_MS = 1000;

/** Counts in memory and adds to the stored counts every second, so that servers can share one store. */
export class Analytics {
  private unsaved = new FilterCounts();
  private readonly queue = new SerialQueue();
  private timer?: NodeJS.Timeout;
  private closed = false;

  constructor(private readonly store: AccountStore) {}

  count(filter: SavedFilter, preset?: string): void {
    this.unsaved.count(filter, preset);
    this.flushSoon();
  }

  /** Flushes first, so the reported counts are durable unless the store refuses writes. */
  async report(): Promise<FilterAnalytics> {
    await this.flush();
    return this.queue.run(async () => (await this.stored()).addAll(this.unsaved).report());
  }

  close(): Promise<void> {
    this.closed = true;
    return this.flush();
  }

  private async stored(): Promise<FilterCounts> {
    return new FilterCounts((await this.store.getEntry('analytics', KEY))?.value);
  }

  private flushSoon(): void {
    if (!this.closed) this.timer ??= setTimeout(() => void this.flush(), FLUSH_AFTER_MS).unref();
  }

  private flush(): Promise<void> {
    clearTimeout(this.timer);
    this.timer = undefined;
    return this.queue.run(async () => {
      const counts = this.unsaved;
      if (counts.total === 0) return;
      this.unsaved = new FilterCounts();
      try {
        const value = JSON.stringify((await this.stored()).addAll(counts));
        await this.store.putEntry('analytics', { key: KEY, value });
      } catch {
        this.unsaved = counts.addAll(this.unsaved);
        this.flushSoon();
      }
    });
  }
}
