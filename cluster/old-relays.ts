import type { PlacedGraph } from '../graph/graph.js';
import { ID_LIMIT } from '../graph/records.js';
import { SievecastError } from '../protocol/errors.js';
import type { Log } from '../runtime/log.js';

/** An origin serves relays of the first release for as long as they would serve their clients rightly. */
export class OldRelays {
  /** Whether any may be following. They understand only exact ticks. */
  arePresent = false;
  private readonly logged = new Set<string>();

  constructor(
    private readonly placed: PlacedGraph,
    private readonly hasRules: boolean,
    private readonly log: Log,
  ) {}

  /** Call for each of their requests. Throws unless they are fit for this origin. */
  admit(relay: string): void {
    const need = this.unmetNeed();
    if (need === undefined) {
      if (!this.arePresent) this.log.warn({ relay }, 'an older relay follows: ticks go out exact until the next start');
      this.arePresent = true;
      return;
    }
    if (!this.logged.has(relay)) this.log.error({ relay }, `refusing a relay that is too old to ${need}: upgrade it`);
    this.logged.add(relay);
    throw new SievecastError('unavailable', `this relay is too old to ${need}: upgrade it to the origin's version`);
  }

  /** Call after each change. If true, all relays must fetch the graph again, so that the old ones are refused. */
  areLeftBehind(): boolean {
    if (!this.arePresent || this.unmetNeed() === undefined) return false;
    this.arePresent = false;
    return true;
  }

  private unmetNeed(): string | undefined {
    const { edges, nextId } = this.placed.graph;
    if (this.hasRules) return "enforce the origin's access rules";
    if (edges.keyedCount > 0) return 'hold parallel edges';
    return nextId > ID_LIMIT ? 'use node ids again' : undefined;
  }
}
