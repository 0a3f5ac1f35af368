/** Which files of a folder or an archive are read. Names are relative to it, and separated by `/`. */
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { fileSource, type Source } from '../bytes.js';
import type { ReadOptions, ReadProgress } from '../options.js';
import { listed, type Remarks } from '../remarks.js';

const NOTE = /\.(md|markdown)$/i;
const GRAPH_FILE =
  /\.(csv|tsv|parquet|xlsx|jsonl?|ndjson|jsonld|cyjs|gexf|graphml|gml|dot|gv|net|paj|mtx|ttl|trig|n3|nt|nq|tgf|lgl|ncol|sif|adjlist|edgelist|edges|txt)(\.gz)?$/i;
/** Hidden files, what macOS adds to an archive, Excel's lock files, and Logseq's backups. */
const SKIPPED = /(^|\/)(\.|~\$|(__MACOSX|node_modules|logseq\/(bak|version-files))(\/|$))/;
const PROJECT_DOCUMENT = /(^|\/)(readme|licen[cs]e|copying|changelog|citation)[^/]*$/i;

export const isSkipped = (name: string): boolean => SKIPPED.test(name);
export const isNote = (name: string): boolean => NOTE.test(name);
export const isProjectDocument = (name: string): boolean => PROJECT_DOCUMENT.test(name);
export const isGraphFile = (name: string): boolean => GRAPH_FILE.test(name) && !isProjectDocument(name);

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
