import type { Client, ClientFilter, FilterInput } from '../client/index.js';
import { Listeners } from '../runtime/listeners.js';
import { reportFailure, setNotice } from './notices.js';
import type { Schema } from './schema.js';

/** A slider fires for every pixel, and the server limits a connection's message rate. */
const SHORTEST_GAP_MS = 30;

interface ChangeOptions {
  /** Changes that follow each other from one source, such as a slider, are one step in the history. */
  source?: object;
  /** The caller shows a refusal itself. */
  quiet?: boolean;
}

/** The filter that the controls show. It is ahead of the server's filter while an update is pending. */
export class FilterDraft {
  value: ClientFilter;
  pending = false;
  /** The server's warnings about the last filter's conditions. */
  warnings: string[] = [];
  lastChange: ChangeOptions = {};
  private next?: FilterInput;
  private sending = false;
  private waiting: ((refusal: unknown) => void)[] = [];
  private readonly changed = new Listeners();
  readonly onChange = this.changed.on;

  constructor(
    private readonly client: Client,
    private readonly schema: Schema,
  ) {
    this.value = client.filter;
    client.on('filter', () => {
      if (this.pending) return;
      this.lastChange = {};
      this.show(client.filter);
    });
  }

  /** Changes these fields and no other. Resolves once the server has answered, with its refusal if there is one. */
  change(fields: FilterInput, options: ChangeOptions = {}): Promise<unknown> {
    const filter = { ...this.value, ...fields };
    const answered = this.replace(filter, options);
    if (!options.quiet) this.show(filter);
    return answered;
  }

  /** Takes a whole filter. The controls follow once the server has checked it and filled in the defaults. */
  replace(filter: FilterInput, options: ChangeOptions = {}): Promise<unknown> {
    this.next = filter;
    this.lastChange = options;
    this.pending = true;
    setNotice('failure', undefined);
    const answered = new Promise((resolve) => this.waiting.push(resolve));
    if (!this.sending) void this.drain();
    return answered;
  }

  /** Shows all nodes, up to the default cap. */
  reset(): Promise<unknown> {
    return this.replace({ filter_by_quality: false });
  }

  /** Without scores, a cap would keep the lowest ids, which is arbitrary. This ranks by PageRank instead. */
  async rankIfCapped(): Promise<void> {
    if (this.needsRanking()) await this.replace(this.client.filter);
  }

  private needsRanking(): boolean {
    const { counts, filter } = this.client;
    return !filter.rank_by && !this.schema.hasScores && (counts.matching_nodes ?? 0) > counts.visible_nodes;
  }

  private show(filter: ClientFilter): void {
    this.value = filter;
    this.changed.emit();
  }

  private async drain(): Promise<void> {
    this.sending = true;
    while (this.next) {
      const filter = this.next;
      const { quiet } = this.lastChange;
      this.next = undefined;
      const gap = new Promise((resolve) => setTimeout(resolve, SHORTEST_GAP_MS));
      let refusal: unknown;
      try {
        this.warnings = (await this.client.setFilter(filter)).warnings ?? [];
        if (this.needsRanking()) this.next ??= { ...this.client.filter, rank_by: 'pagerank()' };
      } catch (error) {
        refusal = error;
        if (!quiet) reportFailure('The filter was refused.', error);
      }
      if (!this.next) {
        this.pending = false;
        this.show(this.client.filter);
        for (const resolve of this.waiting.splice(0)) resolve(refusal);
      }
      await gap;
    }
    this.sending = false;
  }
}
