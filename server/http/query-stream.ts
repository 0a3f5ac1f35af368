import type { GraphReader } from '../../actors/graph-data/graph-data.js';
import { writeGraph, type ExportFormat } from '../../formats/write.js';
import type { RowKind } from '../../graph/filter/attribute-table.js';
import type { FilterInput } from '../../graph/filter/filter.js';
import { bytesOfView, recomputeFilteredNodes } from '../../graph/filter/pipeline.js';
import { recordsOf } from '../../graph/filter/query.js';
import { ScopeGuard } from '../../graph/filter/scope-guard.js';
import type { ScopeRule } from '../../graph/filter/scope.js';
import { viewSpecOf } from '../../graph/filter/view.js';
import type { LiveGraph } from '../../live/live-graph.js';
import type { Work } from '../../runtime/work.js';

export interface Query {
  input: FilterInput;
  to: ExportFormat;
  rule: ScopeRule;
  /** Ends the reply, when memory runs short while its client is not reading. */
  abort?(): void;
}

/** What a reply holds beside its view: the start that is read ahead, the socket's buffer and zlib's. */
const STREAM_BYTES = 2 * 2 ** 20;

function* nextText(texts: Iterator<string>): Work<string | undefined> {
  for (; ; yield) {
    const { done, value } = texts.next();
    if (done || value !== '') return value;
  }
}

/**
 * A filter's view as `export` prints it, with positions. The view is computed first, and the text is then made as fast
 * as it is read. A row that has left the scope by then is left out.
 */
export async function queryStream(
  { reader, live }: { reader: GraphReader; live: Pick<LiveGraph, 'scheduler' | 'budget'> },
  { input, to, rule, abort = () => {} }: Query,
): Promise<AsyncIterable<Buffer>> {
  await Promise.all(viewSpecOf(input).measures.map((name) => reader.measures.current(name)));
  const { view, positions } = await reader.read(rule, function* (scope, { positions }) {
    return { view: yield* recomputeFilteredNodes(scope, viewSpecOf(input, { rule })), positions };
  });
  const guard = new ScopeGuard(view, () => reader.currentScope(view.scope.key));
  const admits = (kind: RowKind, slot: number): boolean => guard.admitsAll || guard.admitter(kind)(slot);

  return (async function* () {
    const lease = live.budget.lease('replies');
    const releases = [() => lease.release()];
    try {
      const size = { heap: 0, buffers: bytesOfView(view) + STREAM_BYTES };
      const reserve = (heap: number): void => lease.reserve(Object.assign(size, { heap: size.heap + heap }));
      reserve(0);
      releases.push(reader.holdScope(rule), reader.holdVersion(view.scope.graph, abort));
      // The scope may have been closed since the view was computed.
      await reader.look(rule, () => {});
      const texts = writeGraph(to, { ...recordsOf(view, positions, admits), reserve });
      for (let text; (text = await live.scheduler.run(nextText(texts))) !== undefined;) yield Buffer.from(text);
    } finally {
      for (const release of releases) release();
    }
  })();
}
