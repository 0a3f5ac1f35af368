import { Command } from 'commander';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { EXPORT_FORMATS, wholeGraph, writeGraph, type ExportFormat } from '../formats/write.js';
import { inTurns, withProgress } from '../formats/progress.js';
import { readGraphFiles, type ReadOptions } from '../formats/read.js';
import { planImport } from '../graph/edit/diff.js';
import type { Graph } from '../graph/graph.js';
import type { EditCounts } from '../graph/edit/plan.js';
import { isEmptyChange } from '../graph/records.js';
import type { Store } from '../persistence/store.js';
import type { Log } from '../runtime/log.js';
import { flag } from './flags.js';
import { addReadFlags, readOptionsOf, type ReadFlags } from './read-flags.js';
import { addStoreFlags, storeOptionsOf, type StoreFlags } from './store-flags.js';

type Flags = StoreFlags & ReadFlags;
type ExportFlags = Flags & { to: ExportFormat; filter?: string; where?: string };

const warn = (_fields: object, message: string): void => void process.stderr.write(`warning: ${message}\n`);
/** A store's errors reach the user as the command's failure. */
const warningsOnly: Log = { debug() {}, info() {}, warn, error() {} };

async function readFiles(paths: string[], options: ReadOptions): Promise<Graph> {
  const { graph, warnings } = await readGraphFiles(paths, options);
  for (const warning of warnings) warn({}, warning);
  return graph;
}

async function loadGraph(store: Store, options: ReadOptions): Promise<Graph> {
  return (await withProgress(options, 'opening the stored graph', () => store.loadGraph())).graph;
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
  const options = readOptionsOf(flags);
  const incoming = await readFiles(paths, options);
  const { summary, warnings } = await withStore(flags, async (store) => {
    await store.claimGraph();
    const graph = await loadGraph(store, options);
    const plan = await withProgress(options, 'comparing it with the files', () =>
      inTurns(planImport(graph, incoming, flags.replace ? 'replace' : 'merge')),
    );
    if (!isEmptyChange(plan.change)) await withProgress(options, 'storing', () => store.applyChange(plan.change));
    return plan;
  });
  for (const warning of warnings) warn({}, warning);
  process.stdout.write(`nodes: ${told(summary.nodes)}; edges: ${told(summary.edges)}\n`);
}

async function exportGraph(paths: string[], flags: ExportFlags): Promise<void> {
  const options = readOptionsOf(flags);
  const graph =
    paths.length > 0 ? await readFiles(paths, options) : await withStore(flags, (store) => loadGraph(store, options));
  await pipeline(Readable.from(writeGraph(flags.to, wholeGraph(graph))), process.stdout, { end: false });
}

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
    .addOption(flag('--to <format>', 'what to print it as').choices(EXPORT_FORMATS).default('json'))
    .addHelpText('after', '\nExamples:\n  sievecast export > backup.json\n  sievecast export graph.gexf > graph.json');
  return withFlags(command).action(exportGraph);
}
