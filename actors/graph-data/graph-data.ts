/**
 * GraphData owns the graph: it answers fetches, makes changes one at a time, and announces them.
 * Crash policy: it starts again from the store, and every client gets its view afresh.
 */
import { dispatch, spawn, type Ref } from 'nact';
import { setTimeout as sleep } from 'node:timers/promises';
import type { LiveGraph } from '../../live/live-graph.js';
import type { EditSummary, GraphEdit } from '../../graph/edit/edit.js';
import type { Graph } from '../../graph/graph.js';
import type { GraphChange } from '../../graph/records.js';
import type { PlacedGraph } from '../../graph/placed-graph.js';
import type { Work } from '../../runtime/work.js';
import { SievecastError } from '../../protocol/errors.js';
import type { Log } from '../../runtime/log.js';
import type { Answer } from '../ask.js';
import { BrokenGraph, type GraphWriter } from './graph-writer.js';

export type GraphDataMessage =
  | { type: 'FetchMetadata'; work: (placed: PlacedGraph) => Work<unknown>; answer: Answer<unknown> }
  | { type: 'EditGraph'; edit: GraphEdit; answer: Answer<EditSummary> }
  | { type: 'ReloadGraph'; answer: Answer<EditSummary> }
  | { type: 'SavePositions'; answer: Answer<void> }
  | { type: 'CatchUpWithStore'; answer: Answer<void> }
  // A relay's graph follows its origin's.
  | { type: 'ApplyChange'; change: GraphChange; answer: Answer<void> }
  | { type: 'ReplaceGraph'; graph: Graph; answer: Answer<void> }
  | { type: 'WriteBroke'; error: BrokenGraph };

/** Writes wait here and not in the mailbox, so that a fetch never waits for a database. */
interface State {
  lastWrite: Promise<unknown>;
  waitingWrites: number;
  /** A reload that has not begun, which later askers share. */
  nextReload?: Promise<EditSummary>;
  isRecovering: boolean;
}

export interface GraphDataServices {
  live: LiveGraph;
  writer: GraphWriter;
  log: Log;
  stopping: AbortSignal;
}

const MOST_WAITING_WRITES = 1000;
const RECOVERY_PAUSE_MS = 1000;

export function spawnGraphData(system: Ref<never>, services: GraphDataServices): Ref<GraphDataMessage> {
  const { live, writer, log, stopping } = services;
  const state: State = { lastWrite: Promise.resolve(), waitingWrites: 0, isRecovering: false };

  function receive(_: State, message: GraphDataMessage): State {
    switch (message.type) {
      case 'FetchMetadata':
        answerWith(message.answer, live.read(message.work));
        break;
      case 'EditGraph':
        answerWith(
          message.answer,
          inTurn(() => writer.edit(message.edit)),
        );
        break;
      case 'ReloadGraph':
        state.nextReload ??= inTurn(
          () => writer.reload(),
          () => (state.nextReload = undefined),
        );
        answerWith(message.answer, state.nextReload);
        break;
      case 'SavePositions':
        answerWith(
          message.answer,
          inTurn(() => writer.savePositions()),
        );
        break;
      case 'CatchUpWithStore':
        answerWith(
          message.answer,
          inTurn(() => writer.catchUp()),
        );
        break;
      case 'ApplyChange':
        answerWith(
          message.answer,
          inTurn(() => writer.apply(message.change)),
        );
        break;
      case 'ReplaceGraph':
        answerWith(
          message.answer,
          inTurn(() => writer.replace(message.graph)),
        );
        break;
      case 'WriteBroke':
        throw message.error;
      default:
        throw new Error(`GraphData has no message ${JSON.stringify(message satisfies never)}`);
    }
    return state;
  }

  async function inTurn<Result>(write: () => Promise<Result>, onTurn?: () => void): Promise<Result> {
    const isFull = state.waitingWrites >= MOST_WAITING_WRITES;
    const wasRecovering = state.isRecovering;
    const before = state.lastWrite;
    let done = (): void => {};
    state.waitingWrites++;
    try {
      // One that is refused takes no place in the line, so it is refused at once.
      if (!isFull && !wasRecovering) state.lastWrite = new Promise<void>((resolve) => (done = resolve));
      await (isFull || wasRecovering ? undefined : before);
      onTurn?.();
      if (isFull) throw new SievecastError('unavailable', `${MOST_WAITING_WRITES} writes are already waiting`);
      if (wasRecovering || state.isRecovering) throw new SievecastError('unavailable', 'the graph is being read again');
      return await write();
    } catch (error) {
      if (error instanceof BrokenGraph) {
        state.isRecovering = true;
        dispatch(self, { type: 'WriteBroke', error });
      }
      throw error;
    } finally {
      state.waitingWrites--;
      done();
    }
  }

  async function recover(): Promise<void> {
    while (!stopping.aborted) {
      try {
        await writer.recover();
        state.isRecovering = false;
        return;
      } catch (error) {
        log.error({ err: error }, 'the graph could not be read again');
        await sleep(RECOVERY_PAUSE_MS, undefined, { ref: false });
      }
    }
  }

  const self: Ref<GraphDataMessage> = spawn(system, receive, 'graph-data', {
    initialState: state,
    onCrash(message, error, context) {
      log.error({ err: error }, 'GraphData crashed, and starts again');
      if (message && 'answer' in message) message.answer.reject(error);
      state.isRecovering = true;
      state.lastWrite = state.lastWrite.then(recover);
      return context.reset;
    },
  });
  return self;
}

function answerWith<Result>(answer: Answer<Result>, result: Promise<Result>): void {
  result.then(answer.resolve, answer.reject);
}
