import { posix } from 'node:path';
import { GraphError } from '../../graph/records.js';
import type { FolderFormat } from '../reader.js';
import { listed, NoGraphError } from '../remarks.js';
import { isGraphFile, isProjectDocument } from './members.js';

/** Any other folder or archive: its graph files make one graph, as if each had been named. */
export const graphFiles: FolderFormat = {
  name: 'files',
  claims: (members) => members.length > 0,
  async read(path, members, sources) {
    const { remarks } = sources;
    const others = members.filter(({ name }) => !isProjectDocument(name));
    // A lone file may have any name, as KONECT's `out.NAME` has.
    const files = others.length === 1 ? others : members.filter(({ name }) => isGraphFile(name));
    const refusals: Error[] = [];
    for (const file of files) {
      await sources.readFile(file).catch((error: unknown) => {
        if (!(error instanceof NoGraphError) || (sources.options.isReload && error.message.endsWith('is empty')))
          throw error;
        refusals.push(error);
      });
    }
    if (refusals.length === files.length)
      throw refusals[0] ?? new NoGraphError('there is no graph file and no note in it');
    for (const { message } of refusals) remarks.warn(`${message}; this file is skipped`);
    const unread = others.filter((member) => !files.includes(member)).map(({ name }) => name);
    if (unread.length > 0)
      remarks.warn(`${path}: these are not read, for their names are no graph files': ${listed(unread, 5)}`);
  },
};

/** A RAG index keeps its graph in the files that match `parts`. Its chunks, vectors and caches are not read. */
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
      sources.remarks.note(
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
