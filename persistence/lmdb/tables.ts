import { open } from 'lmdb';
import { READABLE_FORMATS, STORE_FORMAT } from '../store.js';
import { checkDataFile } from './data-file.js';
import { EntryTables } from './entry-tables.js';
import { GraphTables } from './graph-tables.js';

/** Everything in one data directory. */
export class Tables {
  readonly root;
  readonly format: unknown;
  private readonly head;
  readonly graph?: GraphTables;
  readonly entries?: EntryTables;

  constructor(dataDir: string) {
    checkDataFile(dataDir);
    // Without overlapping sync, a commit returns only once it is on the disk.
    this.root = open({ path: dataDir, noSubdir: false, overlappingSync: false });
    const head = (this.head = this.root.openDB<unknown, string>('head', { encoding: 'json' }));
    if (head.get('format') === undefined) head.putSync('format', STORE_FORMAT);
    this.format = head.get('format');
    if (!READABLE_FORMATS.includes(this.format)) return;
    this.graph = new GraphTables(this.root, head);
    this.entries = new EntryTables(this.root, head);
  }

  raiseFormat(): void {
    if (this.head.get('format') === 1) this.head.putSync('format', STORE_FORMAT);
  }
}
