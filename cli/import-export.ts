import { Command } from 'commander';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { wholeGraph, writeGraph } from '../formats/write.js';
import { readGraphFiles } from '../formats/read.js';
import { planImport } from '../graph/edit/diff.js';
import type { Graph } from '../graph/graph.js';
import type { EditCounts } from '../graph/edit/plan.js';
import { isEmptyChange } from '../graph/records.js';
import { finish } from '../runtime/work.js';
import type { Store } from '../persistence/store.js';
import type { Log } from '../runtime/log.js';
import { flag } from './flags.js';
import { addReadFlags, readOptionsOf, type ReadFlags } from './read-flags.js';
import { addStoreFlags, storeOptionsOf, type StoreFlags } from './store-flags.js';

type Flags = StoreFlags & ReadFlags;

const warn = (_fields: object, message: string): void => void process.stderr.write(`warning: ${message}\n`);
/** A store's errors reach the user as the command's failure. */
const warningsOnly: Log = { debug() {}, info() {}, warn, error() {} };

async function readFiles(paths: string[], flags: Flags): Promise<Graph> {
  const { graph, warnings } = await readGraphFiles(paths, readOptionsOf(flags));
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
  const { nodes, edges } = await withStore(flags, async (store) => {
    await store.claimGraph();
    const { graph } = await store.loadGraph();
    const { change, summary } = finish(planImport(graph, incoming, flags.replace ? 'replace' : 'merge'));
    if (!isEmptyChange(change)) await store.applyChange(change);
    return summary;
  });
  process.stdout.write(`nodes: ${told(nodes)}; edges: ${told(edges)}\n`);
}

async function exportGraph(paths: string[], flags: Flags): Promise<void> {
  const graph =
    paths.length > 0 ? await readFiles(paths, flags) : (await withStore(flags, (store) => store.loadGraph())).graph;
  await pipeline(Readable.from(writeGraph('json', wholeGraph(graph))), process.stdout, { end: false });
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
    .description("print the files' graph, or else the stored one, as node-link JSON")
    .argument('[file...]', 'the files of one graph')
    .addHelpText('after', '\nExamples:\n  sievecast export > backup.json\n  sievecast export graph.gexf > graph.json');
  return withFlags(command).action(exportGraph);
}
