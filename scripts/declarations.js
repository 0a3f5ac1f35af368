import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import ts from 'typescript';

/** Removes each type declaration in the working directory's dist/ that its package's exports do not lead to. */
export function removeUnreachedDeclarations() {
  const { exports } = JSON.parse(readFileSync('package.json', 'utf8'));
  const reached = new Set(Object.values(exports).flatMap(({ types }) => (types ? join(types) : [])));
  // The loop also visits what it adds.
  for (const path of reached) {
    for (const { fileName } of ts.preProcessFile(readFileSync(path, 'utf8')).importedFiles) {
      if (fileName.startsWith('.')) reached.add(join(dirname(path), fileName.replace(/\.js$/, '.d.ts')));
    }
  }
  for (const name of readdirSync('dist', { recursive: true })) {
    if (name.endsWith('.d.ts') && !reached.has(join('dist', name))) rmSync(join('dist', name));
  }
}
