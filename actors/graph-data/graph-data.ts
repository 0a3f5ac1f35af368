/**
 * GraphData owns the graph: it gives out the read handle, answers fetches, makes every change and announces it.
 * Crash policy: a fresh writer starts again from the store, and every client gets its view afresh.
 */
import type { EditSummary, GraphEdit } from '../../graph/edit/edit.js';
import type { Graph, PlacedGraph } from '../../graph/graph.js';
import type { GraphChange } from '../../graph/records.js';
import type { Succession } from '../../live/live-graph.js';
import type { ComputeMeasure } from '../../live/measures.js';
import type { Work } from '../../runtime/work.js';
import { SupervisedActor, type Answer, type Supervision } from '../supervisor.js';
import { GraphReader } from './graph-reader.js';
import { GraphWriter, type WriterServices } from './graph-writer.js';

export type GraphDataMessage =
  | { type: 'FetchMetadata'; work: (placed: PlacedGraph) => Work<unknown>; answer: Answer<unknown> }
  | { type: 'EditGraph'; edit: GraphEdit; answer: Answer<EditSummary> }
  | { type: 'ReloadGraph'; answer: Answer<EditSummary> }
  | { type: 'SavePositions'; answer: Answer<void> }
  | { type: 'TimePassed' }
  // A relay's graph follows its origin's.
  | { type: 'ApplyChange'; change: GraphChange; answer: Answer<void> }
  | { type: 'ReplaceGraph'; graph: Graph; answer: Answer<void> }
  | { type: 'WriteBroke'; error: Error };

/** Its state is its writer. Writes wait there and not in the mailbox, so that a fetch never waits for a database. */
export type GraphData = SupervisedActor<GraphWriter, GraphDataMessage>;

/** Called in the step that serves a change. With no change, a new copy of the graph is being served. */
export type Announce = (change?: GraphChange) => void;

export interface GraphDataServices extends Supervision, WriterServices {
  computeMeasure?: ComputeMeasure;
  announce: Announce;
  stopping: AbortSignal;
}

function answerWith<Result>(answer: Answer<Result>, result: Promise<Result>): void {
  result.then(answer.resolve, answer.reject);
}

export function spawnGraphData(services: GraphDataServices): { graphData: GraphData; reader: GraphReader } {
  const { live, log, stopping } = services;
  const reader = new GraphReader(live, log, services.computeMeasure);

  function receive(writer: GraphWriter, message: GraphDataMessage): void {
    switch (message.type) {
      case 'FetchMetadata':
        return answerWith(message.answer, live.read(message.work));
      case 'EditGraph':
        return answerWith(message.answer, writer.edit(message.edit));
      case 'ReloadGraph':
        return answerWith(message.answer, writer.reload());
      case 'SavePositions':
        return answerWith(message.answer, writer.savePositions());
      case 'TimePassed':
        return writer.maintain();
      case 'ApplyChange':
        return answerWith(message.answer, writer.apply(message.change));
      case 'ReplaceGraph':
        return answerWith(message.answer, writer.replace(message.graph));
      case 'WriteBroke':
        throw message.error;
      default:
        throw new Error(`GraphData has no message ${JSON.stringify(message satisfies never)}`);
    }
  }

  function onServed({ previous, change, hasNarrowed }: Succession): void {
    reader.measures.follow(previous);
    reader.advance(hasNarrowed);
    services.announce(change);
  }

  function start(crashed?: GraphWriter): GraphWriter {
    const writer = new GraphWriter(services, onServed);
    void writer.broken.then((error) => graphData.tell({ type: 'WriteBroke', error }));
    if (crashed) void writer.recover(stopping, crashed);
    return writer;
  }

  const graphData: GraphData = new SupervisedActor(
    { name: 'GraphData', start, receive, losesAnswers: false },
    services,
  );
  return { graphData, reader };
}
