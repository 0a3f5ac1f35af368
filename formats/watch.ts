import { realpathSync, type Stats } from 'node:fs';
import { open } from 'node:fs/promises';
import { relative, resolve, sep } from 'node:path';
import { orUndefined } from '../runtime/or-undefined.js';
import { isGraphFile, isNote, isSkipped } from './folder/members.js';

/** How long the sources must stay unchanged before they are read. */
const SETTLE_MS = 250;
/** The wait if a file lost its last line end or over half of its bytes. It may be edited, or half written. */
const SETTLE_IF_SHRUNK_MS = 1500;
/** The wait if a file is empty, or is shorter and ends in the middle of a line. */
const SETTLE_IF_TRUNCATED_MS = 10_000;
/** File times come from a coarse clock. */
const CLOCK_SLACK_MS = 20;

interface FileState {
  size: number;
  endsInLineEnd: boolean;
}

async function stateOf(path: string, { size }: Stats): Promise<FileState> {
  const tail = Buffer.alloc(2);
  const file = await open(path).catch(() => undefined);
  await file?.read(tail, 0, 2, Math.max(0, size - 2)).catch(() => undefined);
  await file?.close();
  // In UTF-16, a zero byte may follow the line end.
  const last = tail[1] || tail[0];
  return { size, endsInLineEnd: last === 10 || last === 13 };
}

/** A truncated table or edge list is still valid, so the wait depends on how the file has changed. */
export function settleTimeOf(before: FileState | undefined, now: FileState): number {
  if (before === undefined || before.size === 0) return SETTLE_MS;
  const lostLineEnd = before.endsInLineEnd && !now.endsInLineEnd;
  if (now.size === 0 || (lostLineEnd && now.size < before.size - 2)) return SETTLE_IF_TRUNCATED_MS;
  return lostLineEnd || now.size * 2 < before.size ? SETTLE_IF_SHRUNK_MS : SETTLE_MS;
}

const realPathOf = (path: string): string => orUndefined(() => realpathSync(path)) ?? resolve(path);

/** Calls `onChange` whenever the files, or what is read of the folders, have changed and come to rest. */
export function watchSources(paths: string[], onChange: () => void): () => Promise<void> {
  const roots = [...new Set(paths.flatMap((path) => [resolve(path), realPathOf(path)]))];
  const startedAt = Date.now() - CLOCK_SLACK_MS;
  /** The state of each file when it was last read, and of the files that have changed since. */
  const settled = new Map<string, FileState>();
  const changed = new Map<string, FileState>();
  let timer: NodeJS.Timeout | undefined;
  let isClosed = false;
  let isReady = false;

  const isRead = (path: string, stats: Stats): boolean =>
    roots.some((root) => {
      const inner = relative(root, path).split(sep).join('/');
      // Parent folders are watched too, so that a file that is replaced is found again.
      if (inner === '' || /^(\.\.\/?)+$/.test(inner)) return true;
      return !isSkipped(inner) && (stats.isDirectory() || isNote(inner) || isGraphFile(inner));
    });

  const settle = (): void => {
    for (const [path, state] of changed) settled.set(path, state);
    changed.clear();
    onChange();
  };

  const notice = async (event: string, path: string, stats?: Stats): Promise<void> => {
    const isInitial = !isReady && event === 'add' && (stats?.mtimeMs ?? 0) < startedAt;
    if (event === 'unlink') changed.delete(path);
    else if (stats?.isFile()) (isInitial ? settled : changed).set(path, await stateOf(path, stats));
    if (isInitial || isClosed || event.endsWith('Dir')) return;
    let wait = SETTLE_MS;
    for (const [file, state] of changed) wait = Math.max(wait, settleTimeOf(settled.get(file), state));
    clearTimeout(timer);
    timer = setTimeout(settle, wait);
  };

  const watching = import('chokidar').then(({ watch }) => {
    const ignored = (path: string, stats?: Stats): boolean => stats !== undefined && !isRead(path, stats);
    let noticed = Promise.resolve();
    const start = (usePolling: boolean): ReturnType<typeof watch> =>
      watch(roots, { alwaysStat: true, followSymlinks: false, ignorePermissionErrors: true, ignored, usePolling })
        .on('all', (event, path, stats) => void (noticed = noticed.then(() => notice(event, path, stats))))
        .on('ready', () => void (noticed = noticed.then(() => void (isReady = true))));
    const watchers = [start(false)];
    // Fall back to polling if the system has no watches left, or the file system sends no events.
    watchers[0].on('error', () => {
      if (watchers.length === 1 && !isClosed) watchers.push(start(true).on('error', () => {}));
    });
    return watchers;
  });

  return async () => {
    isClosed = true;
    clearTimeout(timer);
    await Promise.all((await watching).map((watcher) => watcher.close()));
  };
}
