import { attributesIn } from '../graph/filter/condition.js';
import { FIELD_ENTRIES } from '../graph/filter/fields.js';
import type { SavedFilter } from '../graph/filter/filter.js';
import { parseCondition } from '../graph/filter/parse-condition.js';
import type { FilterAnalytics } from './accounts.js';
import { Tally, type TallyRow } from './tally.js';

export const MOST_VALUES = 100;
const MOST_ENTRIES_OF_A_LIST = 20;
const LONGEST_VALUE = 200;
const FIELDS = FIELD_ENTRIES.map(([name]) => name);

interface StoredCounts {
  total: number;
  fields: TallyRow[];
  values: Partial<Record<keyof SavedFilter, TallyRow[]>>;
  presets: TallyRow[];
}

/** How often each field, value and preset was used, in bounded room. It knows nothing of who used them. */
export class FilterCounts {
  total: number;
  private readonly fields: Tally;
  /** For each field, of values as JSON. A list counts once for each of its entries. */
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
      for (const entry of new Set(entries.slice(0, MOST_ENTRIES_OF_A_LIST))) {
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
