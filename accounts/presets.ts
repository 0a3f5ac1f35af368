import type { SavedFilter } from '../graph/filter/filter.js';
import type { AccountStore, Entry } from '../persistence/store.js';
import { SievecastError } from '../protocol/errors.js';
import { theLimit, type Limits } from '../protocol/limits.js';
import type { Preset } from './accounts.js';
import { sha256 } from './tokens.js';

/** Hashed, because a name may be longer than a store allows for a key. */
const keyOf = (name: string): string => sha256(JSON.stringify(name));
const presetOf = ({ value }: Entry): Preset => JSON.parse(value) as Preset;

/** Reads presets. While their source is down, it gives the ones last read, so that filtering keeps working. */
export class PresetCache {
  protected lastSeen = new Map<string, Preset>();

  constructor(
    private readonly readAll: () => Promise<Preset[]>,
    private readonly readOne: (name: string) => Promise<SavedFilter | undefined>,
  ) {}

  async list(): Promise<Preset[]> {
    const presets = await this.readAll().catch(() => undefined);
    if (presets) this.lastSeen = new Map(presets.map((preset) => [preset.name, preset]));
    return [...this.lastSeen.values()].sort((a, b) => (a.name < b.name ? -1 : 1));
  }

  get(name: string): Promise<SavedFilter | undefined> {
    return this.readOne(name).catch((error: unknown) => this.lastSeen.get(name)?.filter ?? Promise.reject(error));
  }
}

/** The named filters in a store. */
export class Presets extends PresetCache {
  constructor(
    private readonly store: AccountStore,
    private readonly limits: Limits,
  ) {
    super(
      async () => (await store.listEntries('preset')).map(presetOf),
      (name) => store.getEntry('preset', keyOf(name)).then((entry) => entry && presetOf(entry).filter),
    );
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
