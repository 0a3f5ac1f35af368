import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { readGraphFiles } from '../formats/read.js';
import type { Graph } from '../graph/graph.js';
import type { BenchOptions } from './findings.js';

/** A graph from `GRAPHS_DIR`, or from beside the given graph file. Undefined if it is in neither place. */
export async function publicGraph(name: string, { graphFile }: BenchOptions): Promise<Graph | undefined> {
  const folders = [process.env.GRAPHS_DIR, graphFile && dirname(graphFile)];
  const path = folders.flatMap((folder) => (folder ? join(folder, name) : [])).find(existsSync);
  return path === undefined ? undefined : (await readGraphFiles([path])).graph;
}
