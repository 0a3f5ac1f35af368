import type { Ref } from 'nact';
import type { Accounts, SaveWatcher } from '../../accounts/accounts.js';
import type { LiveGraph } from '../../live/live-graph.js';
import type { Subscriber } from '../../broadcast/subscriber.js';
import type { ClientFilter, FilterInput, SavedFilter } from '../../graph/filter/filter.js';
import { toSavedFilter } from '../../graph/filter/saved-filter.js';
import type { FilterUpdate } from '../../protocol/client-messages.js';
import { SievecastError } from '../../protocol/errors.js';
import type { RequestId } from '../../protocol/server-messages.js';
import { ask } from '../ask.js';
import type { CoordinatorMessage } from '../coordinator/client-coordinator.js';
import type { FilterInForce } from '../coordinator/client-registry.js';

export interface FilterServices {
  coordinator: Ref<CoordinatorMessage>;
  accounts: Accounts;
  live: LiveGraph;
  defaultFilter: FilterInput;
}

/** A filter that stands this long is one that the user settled on, and not a step of a slider. */
const SETTLING_MS = 2000;

/** One Session's filter: putting it in force, answering for it, saving it and counting it. */
export class SessionFilter implements SaveWatcher {
  private inForce?: ClientFilter;
  private unsettled?: { filter: SavedFilter; preset?: string; timer: NodeJS.Timeout };

  constructor(
    private readonly services: FilterServices,
    private readonly subscriber: Subscriber,
    private readonly refuse: (error: SievecastError, requestId?: RequestId) => void,
  ) {}

  /** The filter in force, which is the server's default until there is another. */
  async ensure(): Promise<ClientFilter> {
    return this.inForce ?? (await this.apply(this.services.defaultFilter, true)).filter;
  }

  /** Resolves once the view has gone out. */
  async apply(input: FilterInput, isGranted = false): Promise<FilterInForce> {
    const { subscriber } = this;
    const inForce = await ask<CoordinatorMessage, FilterInForce>(this.services.coordinator, (answer) => ({
      type: 'UpdateClientFilter',
      subscriber,
      input,
      isGranted,
      answer,
    }));
    this.inForce = inForce.filter;
    await subscriber.delivered();
    return inForce;
  }

  /** Goes straight to the last update of a burst that can be applied, and answers each. */
  async update(burst: FilterUpdate[], pubkey: () => string | undefined): Promise<void> {
    const outcomes = new Map<FilterUpdate, SievecastError>();
    let applied: (FilterInForce & { preset?: string }) | undefined;
    for (const update of burst.toReversed()) {
      try {
        const preset = 'preset' in update ? update.preset : undefined;
        const input = 'preset' in update ? await this.presetNamed(update.preset) : update.input;
        applied ??= { ...(await this.apply(input)), preset };
      } catch (error) {
        if (!(error instanceof SievecastError)) throw error;
        outcomes.set(update, error);
      }
    }
    for (const update of burst) {
      const error = outcomes.get(update);
      if (error) this.refuse(error, update.request_id);
      else this.confirm(update, applied!);
      if (this.subscriber.socket.hasBacklog) await this.subscriber.socket.drained();
    }
    if (applied) this.keep(applied.filter, applied.preset, pubkey());
  }

  saved(filter: SavedFilter): void {
    this.subscriber.send({ type: 'filter_saved', filter });
  }

  failed(error: SievecastError): void {
    if (!this.subscriber.socket.hasBacklog) this.refuse(error);
  }

  /** Counts the last filter, if it has not been counted. */
  settle(): void {
    if (!this.unsettled) return;
    clearTimeout(this.unsettled.timer);
    this.services.accounts.countFilter(this.unsettled.filter, this.unsettled.preset);
    this.unsettled = undefined;
  }

  private async presetNamed(name: string): Promise<FilterInput> {
    const filter = await this.services.accounts.getPreset(name);
    if (filter) return filter;
    throw new SievecastError('unknown_preset', `no preset is named ${JSON.stringify(name.slice(0, 200))}`, 'preset');
  }

  private confirm(update: FilterUpdate, { filter, counts }: FilterInForce): void {
    this.subscriber.send({
      type: 'filter_update_success',
      enabled: filter.enabled,
      timestamp: Date.now(),
      filter,
      ignored: 'ignored' in update ? update.ignored : [],
      data: counts,
      request_id: update.request_id,
    });
  }

  private keep(inForce: ClientFilter, preset: string | undefined, pubkey: string | undefined): void {
    const filter = toSavedFilter(inForce, this.services.live.graph);
    if (pubkey !== undefined) this.services.accounts.saveFilterSoon(pubkey, filter, this);
    clearTimeout(this.unsettled?.timer);
    this.unsettled = { filter, preset, timer: setTimeout(() => this.settle(), SETTLING_MS).unref() };
  }
}
