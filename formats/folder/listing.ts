import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { fileSource, type Source } from '../bytes.js';
import type { ReadOptions, ReadProgress } from '../options.js';
import { listed, type Remarks } from '../remarks.js';
import { isSkipped } from './members.js';

export const byName = (a: Source, b: Source): number => (a.name < b.name ? -1 : a.name > b.name ? 1 : 0);

/** The plain files in and below a folder. No link is followed, since it may lead anywhere. */
export async function filesIn(folder: string, options: ReadOptions, remarks: Remarks): Promise<Source[]> {
  const files: Source[] = [];
  const links: string[] = [];
  let read = 0;
  // A folder's progress is counted in files.
  const onProgress = ({ done }: ReadProgress): void =>
    options.onProgress?.({ path: folder, bytes: done ? ++read : read, totalBytes: files.length, done: false });
  const prefixes = [''];
  for (const prefix of prefixes) {
    for (const entry of await readdir(join(folder, prefix), { withFileTypes: true })) {
      const name = prefix + entry.name;
      if (isSkipped(name)) continue;
      if (entry.isDirectory()) prefixes.push(`${name}/`);
      else if (entry.isFile()) files.push(fileSource(join(folder, name), name, { ...options, onProgress }));
      else links.push(name);
    }
  }
  if (links.length > 0) remarks.warn(`${folder}: links are not followed, so these are not read: ${listed(links, 5)}`);
  return files.sort(byName);
}
