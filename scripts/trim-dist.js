// Leaves in dist/ only what the package needs: no file whose source is gone, and no type declaration that the
// package's exports do not lead to.
import { existsSync, readdirSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { removeUnreachedDeclarations } from './declarations.js';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

/** The source of client.js, which is a bundle, is the folder of that name. */
function hasSource(name) {
  return name === 'client.js' || ['.js', '.ts', '.as.ts'].some((ending) => existsSync(name.replace(/\.js$/, ending)));
}

removeUnreachedDeclarations();
for (const name of readdirSync('dist', { recursive: true })) {
  const path = join('dist', name);
  if (!name.endsWith('.d.ts') && !hasSource(name) && statSync(path).isFile()) rmSync(path);
}
