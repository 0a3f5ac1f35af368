import { Command } from 'commander';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { EXPORT_FORMATS, wholeGraph, writeGraph, type ExportedGraph, type ExportFormat } from '../formats/write.js';
import { oneLine, shown } from '../formats/remarks.js';
import { planImport } from '../graph/edit/diff.js';
import type { Graph } from '../graph/graph.js';
import type { EditCounts } from '../graph/edit/plan.js';
import { isEmptyChange, type Metadata } from '../graph/records.js';
import type { Store } from '../persistence/store.js';
import { DEFAULT_LIMITS } from '../protocol/limits.js';
import { finish } from '../runtime/work.js';
import type { Log } from '../runtime/log.js';
import { flag, asJsonObject } from './flags.js';
import { addReadFlags, readWithStatus, type ReadFlags } from './read-flags.js';
import { withStatus } from './status-line.js';
import { addStoreFlags, storeOptionsOf, type StoreFlags } from './store-flags.js';

type Flags = StoreFlags & ReadFlags;
type ExportFlags = Flags & { to: ExportFormat; filter?: Metadata; where?: string };

const warn = (_fields: object, message: string): void => void process.stderr.write(`warning: ${oneLine(message)}\n`);
/** A store's errors reach the user as the command's failure. */
const warningsOnly: Log = { debug() {}, info() {}, warn, error() {} };

async function readFiles(paths: string[], flags: Flags): Promise<Graph> {
  const { graph, warnings } = await readWithStatus(paths, flags);
  for (const warning of warnings) warn({}, warning);
  return graph;
}

async function withStore<Result>(flags: Flags, use: (store: Store) => Promise<Result>): Promise<Result> {
  const { openStore } = await import('../persistence/open-store.js');
  const store = await openStore(storeOptionsOf(flags), warningsOnly);
  try {
    return await use(store);
  } finally {
    await store.close();
  }
}

function told({ added, changed, removed }: EditCounts): string {
  return `${added} added, ${changed} changed, ${removed} removed`;
}

async function importFiles(paths: string[], flags: Flags & { replace?: boolean }): Promise<void> {
  const incoming = await readFiles(paths, flags);
  const { summary, warnings } = await withStatus('opening the stored graph', (show) =>
    withStore(flags, async (store) => {
      await store.claimGraph();
      const { graph } = await store.loadGraph();
      show('comparing it with the files');
      const plan = finish(planImport(graph, incoming, flags.replace ? 'replace' : 'merge'));
      show('storing the difference');
      if (!isEmptyChange(plan.change)) await store.applyChange(plan.change);
      return plan;
    }),
  );
  for (const warning of warnings) warn({}, warning);
  process.stdout.write(`nodes: ${told(summary.nodes)}; edges: ${told(summary.edges)}\n`);
}

/** Checks the filter before any file is read, and gives the function that takes its view of a graph. */
async function selectionOf({ filter, where }: ExportFlags): Promise<(graph: Graph) => ExportedGraph> {
  if (filter === undefined && where === undefined) return wholeGraph;
  const [{ parseFilter }, { queryGraph }, { computeMeasure, topologyOf }] = await Promise.all([
    import('../protocol/filter-schema.js'),
    import('../graph/filter/query.js'),
    import('../measures/measures.js'),
  ]);
  if (where !== undefined && (filter?.where ?? null) !== null)
    throw new Error('give the condition in --where or in --filter, not in both');
  const { input, ignored } = parseFilter(where === undefined ? filter : { ...filter, where }, DEFAULT_LIMITS);
  for (const name of ignored) warn({}, `a filter has no field ${shown(name)}, so it is ignored`);
  return (graph) => {
    const measure = (name: string): Float64Array =>
      computeMeasure(name.slice(0, -2) as Parameters<typeof computeMeasure>[0], finish(topologyOf(graph)));
    const { records, warnings } = queryGraph(graph, input, measure);
    for (const warning of warnings) warn({}, warning);
    return records;
  };
}

async function exportGraph(paths: string[], flags: ExportFlags): Promise<void> {
  const viewOf = await selectionOf(flags);
  const stored = (): Promise<{ graph: Graph }> => withStore(flags, (store) => store.loadGraph());
  const graph =
    paths.length > 0 ? await readFiles(paths, flags) : (await withStatus('opening the stored graph', stored)).graph;
  await pipeline(Readable.from(writeGraph(flags.to, viewOf(graph))), process.stdout, { end: false });
}

const asFilter = asJsonObject('{"max_nodes":500}');

function withFlags(command: Command): Command {
  return addReadFlags(addStoreFlags(command).optionsGroup('Reading files:'));
}

export function importCommand(): Command {
  const command = new Command('import')
    .description('merge graph files into the stored graph, all or nothing')
    .argument('<file...>', 'the files of one graph')
    .addOption(flag('--replace', 'remove what the files do not hold'))
    .addHelpText('after', '\nExample:\n  sievecast import nodes.csv edges.csv --replace');
  return withFlags(command).action(importFiles);
}

export function exportCommand(): Command {
  const command = new Command('export')
    .description("print the files' graph, or else the stored one")
    .argument('[file...]', 'the files of one graph')
    .addOption(flag('--to <format>', 'what to print it as', EXPORT_FORMATS).default('json'))
    .addOption(flag('--where <condition>', 'only the nodes that meet it, as in "year > 2000"'))
    .addOption(
      flag('--filter <json>', "only this filter's view; no cap and no score test unless it names one", asFilter),
    )
    .addHelpText(
      'after',
      '\nExamples:\n  sievecast export > backup.json\n  sievecast export graph.gexf --where "degree() > 5" --to dot',
    );
  return withFlags(command).action(exportGraph);
}
