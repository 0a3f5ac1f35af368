// Builds this package's dist/ from the repository's client/. `npm pack` runs it.
import { build } from 'esbuild';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import ts from 'typescript';
import { removeUnreachedDeclarations } from '../../scripts/declarations.js';

process.chdir(fileURLToPath(new URL('.', import.meta.url)));
const ROOT = '../..';
const entryPoints = [`${ROOT}/client/index.ts`, `${ROOT}/client/react.ts`];

rmSync('dist', { recursive: true, force: true });
await build({
  entryPoints,
  outdir: 'dist/client',
  bundle: true,
  splitting: true,
  external: ['react'],
  format: 'esm',
  target: 'es2022',
  logLevel: 'warning',
});

const { compilerOptions } = JSON.parse(readFileSync(`${ROOT}/tsconfig.json`, 'utf8'));
const { options } = ts.convertCompilerOptionsFromJson(compilerOptions, ROOT);
const declaring = { ...options, declaration: true, emitDeclarationOnly: true, noEmitOnError: true, outDir: 'dist' };
const { diagnostics } = ts.createProgram(entryPoints, declaring).emit();
if (diagnostics.length > 0) throw new Error(ts.formatDiagnostics(diagnostics, ts.createCompilerHost(options)));
removeUnreachedDeclarations();

// msgpackr's decoder is bundled, so its licence travels with ours.
const [ours, theirs] = ['LICENSE', 'node_modules/msgpackr/LICENSE'].map((path) => readFileSync(`${ROOT}/${path}`));
writeFileSync('dist/LICENSE', `${ours}\nThis package includes parts of msgpackr, under this licence:\n\n${theirs}`);
