import type { Accounts } from '../accounts/accounts.js';
import type { EditSummary, GraphEdit } from '../graph/edit/edit.js';
import type { PlacedGraph, ReadGraph } from '../graph/graph.js';
import { GraphError } from '../graph/records.js';
import type { MeasureValues } from '../live/measures.js';
import type { Pins } from '../live/pins.js';
import { SievecastError } from '../protocol/errors.js';
import type { Log } from '../runtime/log.js';
import { waitAtMost } from '../runtime/wait-at-most.js';
import type { Work } from '../runtime/work.js';
import type { Bus } from './bus.js';
import type { Feed } from './feed.js';
import {
  ACCOUNT_CALLS,
  type AnswerMessage,
  type CallMessage,
  type OriginCalls,
  type SnapshotPage,
  type WriteResult,
} from './messages.js';
import { edgePage, nodePage } from './pages.js';
import { RelayedDrags } from './relayed-drags.js';
import { packMeasure } from './remote-measures.js';

export interface OriginServices {
  placed: PlacedGraph;
  read: ReadGraph;
  edit(edit: GraphEdit): Promise<EditSummary>;
  reload(): Promise<EditSummary>;
  measure(name: string): Promise<MeasureValues>;
  pins: Pins;
  accounts: Accounts;
  log: Log;
}

const FINISH_WITHIN_MS = 3000;

function callsOf(services: OriginServices, feed: Feed, drags: RelayedDrags): OriginCalls {
  const { placed, read, accounts } = services;
  const written = (summary: EditSummary): WriteResult => ({ summary, revision: feed.revision });
  const page = <Item>(
    work: (placed: PlacedGraph) => Work<Omit<SnapshotPage<Item>, 'revision'>>,
  ): Promise<SnapshotPage<Item>> =>
    read(function* (placed) {
      return { ...(yield* work(placed)), revision: feed.revision };
    });
  const accountCalls = Object.fromEntries(ACCOUNT_CALLS.map((name) => [name, accounts[name].bind(accounts)]));
  return {
    ...(accountCalls as Pick<Accounts, (typeof ACCOUNT_CALLS)[number]>),
    startSnapshot() {
      // A relay that missed new rules must not serve a newer graph under the old ones.
      feed.beat();
      const { nextId, edges, directed } = placed.graph;
      return { revision: feed.revision, nextId, nextEdgeId: edges.nextId, directed };
    },
    nodePage: (from, end) => page((placed) => nodePage(placed, from, end)),
    edgePage: (from, end) => page((placed) => edgePage(placed, from, end)),
    sendWholeTick: () => feed.sendWholeTick(),
    edit: (edit) => services.edit(edit).then(written),
    reload: () => services.reload().then(written),
    measure: (name) => services.measure(name).then(packMeasure),
    drag: (state) => drags.take(state),
  };
}

function refusalOf(error: unknown, log: Log): AnswerMessage['error'] {
  if (error instanceof SievecastError) return { code: error.code, message: error.message, field: error.field };
  if (error instanceof GraphError) return { code: 'invalid_request', message: error.message, field: error.field };
  log.error({ err: error }, "a relay's call failed");
  return { code: 'internal_error', message: "the origin failed: see the origin's log" };
}

/** Answers what relays ask. Returns a function that stops, once the calls under way are answered. */
export function answerCalls(bus: Bus, feed: Feed, services: OriginServices): () => Promise<void> {
  const drags = new RelayedDrags(services.pins);
  const calls = callsOf(services, feed, drags);
  const underWay = new Set<Promise<void>>();

  async function answer({ relay, level, number, name, parameters }: CallMessage): Promise<void> {
    try {
      if (level === undefined) feed.oldRelays.admit(relay);
      if (!Object.hasOwn(calls, name))
        throw new SievecastError('unavailable', 'the origin is too old for this: upgrade it');
      const call = calls[name] as (...parameters: unknown[]) => unknown;
      const result = await call(...parameters.map((given) => given ?? undefined));
      const message: AnswerMessage = result instanceof Uint32Array ? { number, words: result } : { number, result };
      bus.send(`answers.${relay}`, message);
    } catch (error) {
      bus.send(`answers.${relay}`, { number, error: refusalOf(error, services.log) } satisfies AnswerMessage);
    }
  }

  const stopListening = bus.listen<CallMessage>(`calls.${bus.id}`, (call) => {
    const answered = answer(call)
      .catch((error: unknown) => services.log.error({ err: error }, 'a relay could not be answered'))
      .finally(() => underWay.delete(answered));
    underWay.add(answered);
  });

  return async () => {
    stopListening();
    drags.close();
    await waitAtMost(FINISH_WITHIN_MS, Promise.all(underWay));
  };
}
