// Builds the last release from the repository's history, for the compatibility tests and as the benchmark's peer.
// Run as a program, it prints the folder.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

export const RELEASE_COMMIT = '554e45c';

const thisFile = fileURLToPath(import.meta.url);
const root = dirname(dirname(thisFile));
const isBuilt = (folder) => existsSync(join(folder, 'dist/cli/main.js'));

function sources() {
  try {
    return execFileSync('git', ['archive', RELEASE_COMMIT], { cwd: root, maxBuffer: Infinity, stdio: 'pipe' });
  } catch (error) {
    throw new Error(
      `commit ${RELEASE_COMMIT} cannot be read from this checkout (${String(error.stderr ?? error.message).trim()}): ` +
        'fetch the whole history, or name a built copy in SIEVECAST_RELEASE_DIR',
    );
  }
}

/** Returns a folder that holds the release with its `dist/`. The first call builds it, and later ones find it there. */
export function buildRelease() {
  const given = process.env.SIEVECAST_RELEASE_DIR;
  if (given && !isBuilt(given)) throw new Error(`SIEVECAST_RELEASE_DIR is ${given}, which has no dist/cli/main.js`);
  if (given) return resolve(given);

  // Under node_modules, the release finds this checkout's packages, which include all of its own: no install is needed.
  const folder = join(root, 'node_modules/.cache', `sievecast-${RELEASE_COMMIT}`);
  if (isBuilt(folder)) return folder;
  mkdirSync(dirname(folder), { recursive: true });
  const partial = mkdtempSync(`${folder}-`);
  try {
    execFileSync('tar', ['-x', '-C', partial], { input: sources() });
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

if (process.argv[1] === thisFile) console.log(buildRelease());
