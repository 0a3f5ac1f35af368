import type { ClientFilter } from './filter.js';
import type { Graph } from '../graph.js';

/** A place in the ranking that stays put while nodes come and go. */
export interface Cutoff {
  rank: number;
  slot: number;
}

/** What a filter leaves. A change that reaches it makes a new `View`, so the same object means the same content. */
export interface View {
  readonly graph: Graph;
  readonly filter: ClientFilter;
  /** Slots, ascending, and so in ascending order of id too. */
  readonly nodes: Uint32Array;
  readonly edges: Uint32Array;
  /** The graph version at which it was made. */
  readonly version: number;
  /** The latest graph version for which it is known to be right. */
  checkedAt: number;
  /** Where the cap cut the ranking, if it did: nodes ranked below were left out untested. */
  cutoff?: Cutoff;
}
