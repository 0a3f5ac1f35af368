import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { bufferSource } from '../../formats/bytes.js';
import { readGraphFiles, type ReadOptions } from '../../formats/read.js';
import type { Graph } from '../../graph/graph.js';
import { GraphError } from '../../graph/records.js';

export type Content = string | Buffer;

interface Case {
  name: string;
  files: string[];
  about: string;
  expect: {
    nodes?: number;
    edges?: number;
    has_nodes?: object[];
    has_edges?: object[];
    warns?: string;
    refused?: string;
  };
}

export const fixture = (name: string) => join(__dirname, 'fixtures', name);
/** Small made-up files, each with the oddity of one that a common program writes, and their right readings. */
export const CASES: Case[] = JSON.parse(readFileSync(fixture('cases.json'), 'utf8'));

/** Writes files by their names, and removes them afterwards. */
export async function withFolder<T>(files: Record<string, Content>, use: (folder: string) => Promise<T>): Promise<T> {
  const folder = mkdtempSync(join(tmpdir(), 'sievecast-formats-'));
  try {
    for (const [name, content] of Object.entries(files)) {
      if (name.includes('/')) mkdirSync(dirname(join(folder, name)), { recursive: true });
      writeFileSync(join(folder, name), content);
    }
    return await use(folder);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** Reads the files of these names, or with `asFolder` the folder that holds them. */
export function readNamed(files: Record<string, Content>, options: ReadOptions = {}, asFolder = false) {
  return withFolder(files, async (folder) => {
    const result = await readGraphFiles(
      asFolder ? [folder] : Object.keys(files).map((name) => join(folder, name)),
      options,
    );
    return { ...result, ...recordsOf(result.graph) };
  });
}

export const readFolder = (files: Record<string, Content>, options?: ReadOptions) => readNamed(files, options, true);

/** Writes file1, file2 and so on, with no extension to go by, and removes them afterwards. */
export function withFiles<T>(contents: Content[], use: (paths: string[]) => Promise<T>): Promise<T> {
  const files = numbered(contents);
  return withFolder(files, (folder) => use(Object.keys(files).map((name) => join(folder, name))));
}

/** Nodes without their wire ids, and edges by key. */
export function recordsOf(graph: Graph) {
  const keyOf = (id: number) => graph.nodes.key[graph.nodes.slotOfId(id)];
  return {
    nodes: [...graph.nodeRecords()].map(({ id: _id, ...node }) => node),
    edges: [...graph.edgeRecords()].map((edge) => ({
      ...edge,
      source: keyOf(edge.source),
      target: keyOf(edge.target),
    })),
  };
}

const numbered = (contents: Content | Content[]) =>
  Object.fromEntries([contents].flat().map((content, at) => [`file${at + 1}`, content]));

/** Spares the disk, which most of the time of a small read would go to. */
export async function readInMemory(files: Record<string, Content>, options: ReadOptions = {}) {
  const sources = Object.entries(files).map(([name, content]) => bufferSource(name, Buffer.from(content)));
  const result = await readGraphFiles(sources, options);
  return { ...result, ...recordsOf(result.graph) };
}

/** Reads file1, file2 and so on, with no extension to go by. */
export const read = (contents: Content | Content[], options?: ReadOptions) => readInMemory(numbered(contents), options);

export const readJson = (document: unknown, options?: ReadOptions) => read(JSON.stringify(document), options);

/** The message of the GraphError that a read must end in. */
export async function failure(contents: Content | Content[], options: ReadOptions = {}): Promise<string> {
  const outcome = await read(contents, options).then(
    () => 'the read succeeded',
    (error: unknown) => error,
  );
  expect(outcome).toBeInstanceOf(GraphError);
  return (outcome as GraphError).message;
}

export const lines = (...rows: string[]) => rows.map((row) => `${row}\n`).join('');
