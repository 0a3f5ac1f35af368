import { posix } from 'node:path';
import { GraphError } from '../../graph/records.js';
import type { FolderFormat } from '../reader.js';
import { listed } from '../remarks.js';

/** An index holds its graph in the files that fit `parts`, beside chunks, vectors and caches that are no part of it. */
function ragIndex(name: string, ...parts: RegExp[]): FolderFormat {
  const isPart = (path: string): boolean => parts.some((part) => part.test(posix.basename(path)));
  return {
    name,
    claims: (members) => parts.every((part) => members.some((member) => part.test(posix.basename(member.name)))),
    async read(path, members, sources) {
      const files = members.filter((member) => isPart(member.name));
      const folders = [...new Set(files.map((file) => posix.dirname(file.name)))];
      if (folders.length > 1)
        throw new GraphError(`there are several ${name} indexes in it; name one of ${listed(folders)}`);
      for (const file of files) await sources.readFile(file);
      if (files.length === members.length) return;
      sources.mapper.remarks.note(
        `${path}: of this ${name} index, only ${listed(files.map((file) => file.name))} hold the graph and are read`,
      );
    },
  };
}

export const graphRag = ragIndex(
  'GraphRAG',
  /^(create_final_)?entities\.parquet$/i,
  /^(create_final_)?relationships\.parquet$/i,
);
export const lightRag = ragIndex('LightRAG', /^graph_chunk_entity_relation\.graphml$/i);
