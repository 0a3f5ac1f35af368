import type { Accounts } from '../../accounts/accounts.js';
import type { GraphReader } from '../../actors/graph-data/graph-data.js';
import type { EditSummary, GraphEdit } from '../../graph/edit/edit.js';
import type { FilterInput } from '../../graph/filter/filter.js';
import type { LiveGraph } from '../../live/live-graph.js';
import type { ErrorCode } from '../../protocol/errors.js';
import type { Limits } from '../../protocol/limits.js';
import type { Log } from '../../runtime/log.js';
import type { Gate } from '../gate.js';

/** All that the HTTP routes need from the rest of the server. */
export interface HttpServices {
  gate: Gate;
  accounts: Accounts;
  engine: { reader: GraphReader; live: Pick<LiveGraph, 'scheduler' | 'budget'> };
  /** Durable when it resolves. Rejects with a `SievecastError` or a `GraphError`, as `reload` does. */
  edit(edit: GraphEdit): Promise<EditSummary>;
  reload(): Promise<EditSummary>;
  defaultFilter: FilterInput;
  /** Why the server cannot serve in full just now, or undefined if it can. */
  trouble(): string | undefined;
  /** In Prometheus's text format. */
  metrics(): Promise<string>;
  onRefusal(code: ErrorCode): void;
  limits: Limits;
  log: Log;
}
