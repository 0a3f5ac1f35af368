import type { SavedFilter } from '../graph/filter/filter.js';
import type { AccountStore, Entry } from '../persistence/store.js';
import { SievecastError } from '../protocol/errors.js';
import { theLimit, type Limits } from '../protocol/limits.js';
import type { Preset } from './accounts.js';
import { sha256 } from './tokens.js';

/** A name may be longer than a store's keys. */
const keyOf = (name: string): string => sha256(JSON.stringify(name));
const presetOf = ({ value }: Entry): Preset => JSON.parse(value) as Preset;

/** Named filters. While the store is down, readers get those last seen, so that filtering goes on. */
export class Presets {
  private lastSeen = new Map<string, Preset>();

  constructor(
    private readonly store: AccountStore,
    private readonly limits: Limits,
  ) {}

  async list(): Promise<Preset[]> {
    const stored = await this.store.listEntries('preset').catch(() => undefined);
    if (stored) this.lastSeen = new Map(stored.map(presetOf).map((preset) => [preset.name, preset]));
    return [...this.lastSeen.values()].sort((a, b) => (a.name < b.name ? -1 : 1));
  }

  async get(name: string): Promise<SavedFilter | undefined> {
    try {
      const entry = await this.store.getEntry('preset', keyOf(name));
      return entry && presetOf(entry).filter;
    } catch (error) {
      if (!this.lastSeen.has(name)) throw error;
      return this.lastSeen.get(name)?.filter;
    }
  }

  async put(name: string, filter: SavedFilter): Promise<void> {
    const entry = { key: keyOf(name), value: JSON.stringify({ name, filter }) };
    if ((await this.store.putEntry('preset', entry, { most: this.limits.maxPresets })) === 'full') {
      throw new SievecastError('limit_reached', `presets are at ${theLimit(this.limits, 'maxPresets')}`);
    }
    this.lastSeen.set(name, { name, filter });
  }

  async delete(name: string): Promise<boolean> {
    const removed = await this.store.removeEntries('preset', [keyOf(name)]);
    this.lastSeen.delete(name);
    return removed > 0;
  }
}
