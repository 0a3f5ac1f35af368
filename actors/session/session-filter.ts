import type { Accounts, Grant, SaveWatcher } from '../../accounts/accounts.js';
import type { ClientFilter, FilterInput, SavedFilter } from '../../graph/filter/filter.js';
import { warningsOf } from '../../graph/filter/warnings.js';
import type { FilterUpdate } from '../../protocol/client-messages.js';
import { SievecastError } from '../../protocol/errors.js';
import type { RequestId } from '../../protocol/server-messages.js';
import type { GraphReader } from '../graph-data/graph-data.js';
import type { Subscription } from './subscription.js';

/** Who the client is just now. */
export interface SessionUser {
  pubkey(): string | undefined;
  /** Throws for a client that may see nothing. */
  grant(): Grant;
}

interface AppliedFilter {
  filter: ClientFilter;
  saved: SavedFilter;
  warnings: string[];
  preset?: string;
}

/** A filter that stands this long is one that the user settled on, and not a step of a slider. */
const SETTLING_MS = 2000;

/** One Session's filter updates: putting them in force, answering, saving and counting them. */
export class SessionFilter implements SaveWatcher {
  private unsettled?: { filter: SavedFilter; preset?: string; timer: NodeJS.Timeout };

  constructor(
    private readonly services: { accounts: Accounts; reader: GraphReader },
    private readonly subscription: Subscription,
    private readonly signIn: SessionUser,
    private readonly refuse: (error: SievecastError, requestId?: RequestId) => void,
  ) {}

  /** Goes straight to the last update of a burst that can be applied, and answers each. */
  async update(burst: FilterUpdate[]): Promise<void> {
    const { subscriber } = this.subscription;
    const refusals = new Map<FilterUpdate, SievecastError>();
    let applied: AppliedFilter | undefined;
    for (const update of burst.toReversed()) {
      try {
        const preset = 'preset' in update ? update.preset : undefined;
        const input = 'preset' in update ? await this.presetNamed(update.preset) : update.input;
        applied ??= { ...(await this.apply(input)), preset };
      } catch (error) {
        if (!(error instanceof SievecastError)) throw error;
        refusals.set(update, error);
      }
    }
    for (const update of burst) {
      await this.subscription.settled();
      const refusal = refusals.get(update);
      if (refusal) this.refuse(refusal, update.request_id);
      else this.confirm(update, applied!);
      if (subscriber.socket.hasBacklog) await subscriber.socket.drained();
    }
    if (applied) this.keep(applied);
  }

  saved(filter: SavedFilter): void {
    this.subscription.subscriber.send({ type: 'filter_saved', filter });
  }

  failed(error: SievecastError): void {
    if (!this.subscription.subscriber.socket.hasBacklog) this.refuse(error);
  }

  /** Counts the last filter, if it has not been counted. */
  settle(): void {
    if (!this.unsettled) return;
    clearTimeout(this.unsettled.timer);
    this.services.accounts.countFilter(this.unsettled.filter, this.unsettled.preset);
    this.unsettled = undefined;
  }

  private async apply(input: FilterInput): Promise<AppliedFilter> {
    const filter = await this.subscription.apply({ input });
    return this.services.reader.read(this.signIn.grant().scope, function* (scope) {
      return { filter, saved: scope.toSavedFilter(filter), warnings: yield* warningsOf(scope, filter) };
    });
  }

  /** A preset that is not the user's is as unknown as one that does not exist. */
  private async presetNamed(name: string): Promise<FilterInput> {
    const { presets } = this.signIn.grant();
    const filter =
      presets === 'all' || presets.includes(name) ? await this.services.accounts.getPreset(name) : undefined;
    if (filter) return filter;
    throw new SievecastError('unknown_preset', `no preset is named ${JSON.stringify(name.slice(0, 200))}`, 'preset');
  }

  private confirm(update: FilterUpdate, { filter, warnings }: AppliedFilter): void {
    this.subscription.subscriber.send({
      type: 'filter_update_success',
      enabled: filter.enabled,
      timestamp: Date.now(),
      filter,
      ignored: 'ignored' in update ? update.ignored : [],
      warnings,
      data: this.subscription.counts,
      request_id: update.request_id,
    });
  }

  private keep({ saved: filter, preset }: AppliedFilter): void {
    const pubkey = this.signIn.pubkey();
    if (pubkey !== undefined) this.services.accounts.saveFilterSoon(pubkey, filter, this);
    clearTimeout(this.unsettled?.timer);
    this.unsettled = { filter, preset, timer: setTimeout(() => this.settle(), SETTLING_MS).unref() };
  }
}
