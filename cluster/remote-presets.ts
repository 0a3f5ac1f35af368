import type { Preset } from '../accounts/accounts.js';
import type { SavedFilter } from '../graph/filter/filter.js';
import type { FeedEvent } from './messages.js';
import type { FeedListener, Uplink } from './uplink.js';

/** The origin's presets. While it is away, readers get those last seen, so that filtering goes on. */
export class RemotePresets implements FeedListener {
  private lastSeen: Preset[] = [];
  private isStale = false;
  private isFetching = false;

  constructor(private readonly uplink: Uplink) {
    uplink.listeners.add(this);
  }

  async list(): Promise<Preset[]> {
    return (this.lastSeen = await this.uplink.call('listPresets').catch(() => this.lastSeen));
  }

  async get(name: string): Promise<SavedFilter | undefined> {
    try {
      return await this.uplink.call('getPreset', name);
    } catch (error) {
      const known = this.lastSeen.find((preset) => preset.name === name);
      if (!known) throw error;
      return known.filter;
    }
  }

  onGap(): void {
    void this.refresh();
  }

  onEvent(event: FeedEvent): void {
    if (event.kind === 'presets') void this.refresh();
  }

  private async refresh(): Promise<void> {
    this.isStale = true;
    if (this.isFetching) return;
    this.isFetching = true;
    while (this.isStale) {
      this.isStale = false;
      await this.list();
    }
    this.isFetching = false;
  }
}
