/** The last release as a peer. Each function throws `PeerMissing` where the checkout has no history to build it from. */
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { serveCommand, type CommandLine } from './load/server-process.js';
import { PeerMissing } from './peers.js';

let folder: string | undefined;

/** The folder that holds the release, with its `dist/`. */
export function releaseFolder(): string {
  if (folder) return folder;
  const script = fileURLToPath(new URL('../scripts/release.js', import.meta.url));
  const { status, stdout, stderr } = spawnSync(process.execPath, [script], { encoding: 'utf8' });
  if (status !== 0) throw new PeerMissing(/^Error: (.*)/m.exec(stderr)?.[1] ?? 'the release could not be built');
  return (folder = stdout.trim());
}

/** The release's command, for `nodeServer`. */
export function releaseMain(): string {
  return join(releaseFolder(), 'dist/cli/main.js');
}

/** Like `sievecast`, for the release. */
export function release(graphFile: string | undefined, ...flags: string[]): CommandLine {
  return serveCommand(releaseMain(), graphFile, flags);
}

/** A module of the release's `dist/`, such as `client/index.js`. */
export async function importFromRelease<Module>(path: string): Promise<Module> {
  return (await import(pathToFileURL(join(releaseFolder(), 'dist', path)).href)) as Module;
}
