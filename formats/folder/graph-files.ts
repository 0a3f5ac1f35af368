import type { FolderFormat } from '../reader.js';
import { listed, NoGraphError } from '../remarks.js';
import { isGraphFile, isPaperwork } from './members.js';

/** Any other folder or archive: its graph files make one graph, as if each had been named. */
export const graphFiles: FolderFormat = {
  name: 'files',
  claims: (members) => members.length > 0,
  async read(path, members, sources) {
    const { remarks } = sources.mapper;
    const others = members.filter(({ name }) => !isPaperwork(name));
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
