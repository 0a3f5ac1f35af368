/**
 * GraphData owns the graph: it gives out the read handle, answers fetches, makes every change and announces it.
 * Crash policy: a fresh writer starts again from the store, and every client gets its view afresh.
 */
import type { EditSummary, GraphEdit } from '../../graph/edit/edit.js';
import { keyOfRule, type Scope, type ScopeRule } from '../../graph/filter/scope.js';
import type { Graph, PlacedGraph } from '../../graph/graph.js';
import type { GraphChange } from '../../graph/records.js';
import type { LiveGraph, Succession } from '../../live/live-graph.js';
import { LiveMeasures, type ComputeMeasure } from '../../live/measures.js';
import type { Log } from '../../runtime/log.js';
import type { Work } from '../../runtime/work.js';
import { SupervisedActor, type Answer, type Supervision } from '../supervisor.js';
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

/** Where the nodes are, by slot. */
export type Placement = Omit<PlacedGraph, 'graph'>;
export type ScopedWork<Result> = (scope: Scope, placement: Placement) => Work<Result>;

/** The read handle that GraphData gives out. Every read through it names a scope, and none can write. */
export class GraphReader {
  /** Counts the changes, new copies and new measures: all that can make a view stale. */
  revision = 0;
  /** Each is told in the same step as the revision rises, and whether something has been moved out of an open scope. */
  readonly listeners = new Set<(hasNarrowed: boolean) => void>();
  readonly measures: LiveMeasures;

  constructor(
    private readonly live: LiveGraph,
    log: Log,
    computeMeasure?: ComputeMeasure,
  ) {
    this.measures = new LiveMeasures(live, () => this.advance(false), log, computeMeasure);
  }

  /** Changes whenever a node may have moved. */
  get positionsVersion(): number {
    return this.live.positionStore.version;
  }

  /** Changes whenever a position or a velocity may have. */
  get motionVersion(): number {
    return this.positionsVersion + this.live.positionStore.velocityVersion;
  }

  /** Runs work in slices, on the scope as it is when the work starts. */
  async read<Result>(rule: ScopeRule, work: ScopedWork<Result>): Promise<Result> {
    const { live } = this;
    const release = this.holdScope(rule);
    function* scoped(): Work<Result> {
      const scope = yield* live.scopes.compute(keyOfRule(rule));
      return yield* work(scope, live.snapshot());
    }
    return live.scheduler.run(scoped()).finally(release);
  }

  /** A read that is too short to need a pause. */
  look<Result>(rule: ScopeRule, look: (scope: Scope, placement: Placement) => Result): Promise<Result> {
    // eslint-disable-next-line require-yield
    return this.read(rule, function* (scope, placement) {
      return look(scope, placement);
    });
  }

  /** From its first read until the returned function is called, `currentScope` has the scope. Throws past the budget. */
  holdScope(rule: ScopeRule): () => void {
    return this.live.scopes.hold(rule);
  }

  currentScope(key: string): Scope | undefined {
    return this.live.scopes.current(key);
  }

  /** For a reader that keeps a version while it waits for its client. See `LiveGraph.holdVersion`. */
  holdVersion(graph: Graph, drop: () => void): () => void {
    return this.live.holdVersion(graph, drop);
  }

  /** For GraphData. */
  advance(hasNarrowed: boolean): void {
    this.revision++;
    for (const listener of this.listeners) listener(hasNarrowed);
  }
}
