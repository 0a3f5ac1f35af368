// Builds a release from the repository's history, for the compatibility tests and as the benchmark's peer.
// Run as a program, it builds the release whose commit is given, or else the last, and prints the folder.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

export const FIRST_RELEASE = '554e45c';
export const LAST_RELEASE = '87ade97';
export const RELEASES = [FIRST_RELEASE, LAST_RELEASE];

const thisFile = fileURLToPath(import.meta.url);
const root = dirname(dirname(thisFile));
const isBuilt = (folder) => existsSync(join(folder, 'dist/cli/main.js'));

function sources(commit) {
  try {
    return execFileSync('git', ['archive', commit], { cwd: root, maxBuffer: Infinity, stdio: 'pipe' });
  } catch (error) {
    throw new Error(
      `commit ${commit} cannot be read from this checkout (${String(error.stderr ?? error.message).trim()}): ` +
        'fetch the whole history, or set SIEVECAST_RELEASE_DIR to a folder with a built copy under that name',
    );
  }
}

/** Returns a folder that holds the release with its `dist/`. The first call builds it, and later ones find it there. */
export function buildRelease(commit = LAST_RELEASE) {
  if (!RELEASES.includes(commit)) throw new Error(`${commit} is not a release: try ${RELEASES.join(' or ')}`);
  const given = process.env.SIEVECAST_RELEASE_DIR && resolve(process.env.SIEVECAST_RELEASE_DIR, commit);
  if (given && !isBuilt(given)) throw new Error(`SIEVECAST_RELEASE_DIR has no ${commit}/dist/cli/main.js`);
  if (given) return given;

  // Under node_modules, the release finds this checkout's packages, which include all of its own: no install is needed.
  const folder = join(root, 'node_modules/.cache', `sievecast-${commit}`);
  if (isBuilt(folder)) return folder;
  mkdirSync(dirname(folder), { recursive: true });
  const partial = mkdtempSync(`${folder}-`);
  try {
    execFileSync('tar', ['-x', '-C', partial], { input: sources(commit) });
    execFileSync(process.execPath, ['scripts/build.js', '--no-types'], { cwd: partial, stdio: 'pipe' });
    renameSync(partial, folder);
  } catch (error) {
    // Another process may have finished first.
    if (!isBuilt(folder)) throw error;
  } finally {
    rmSync(partial, { recursive: true, force: true });
  }
  return folder;
}

if (process.argv[1] === thisFile) console.log(buildRelease(process.argv[2]));
