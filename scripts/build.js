// Builds dist/: JavaScript, WebAssembly, the viewer, the client's bundle and, unless --no-types is given, type declarations.
import { build } from 'esbuild';
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, readdirSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

/** Renames into place, so that a running test or server never reads half a file. */
function emit(path, contents) {
  if (existsSync(path) && readFileSync(path).equals(Buffer.from(contents))) return;
  mkdirSync(dirname(path), { recursive: true });
  const partial = `${path}.${process.pid}`;
  writeFileSync(partial, contents, { mode: path.endsWith(join('cli', 'main.js')) ? 0o755 : 0o644 });
  renameSync(partial, path);
}

function filesIn(folder, ending) {
  if (!existsSync(folder)) return [];
  return readdirSync(folder, { recursive: true })
    .filter((name) => name.endsWith(ending) && !name.endsWith('.d.ts'))
    .map((name) => join(folder, name));
}

async function emitBuild(options) {
  const { outputFiles } = await build({ format: 'esm', write: false, logLevel: 'warning', ...options });
  for (const file of outputFiles) emit(file.path, file.contents);
}

async function buildRooms() {
  const rooms = JSON.parse(readFileSync('tsconfig.json', 'utf8')).include.filter((room) => room !== 'viewer');
  const entryPoints = rooms.flatMap((room) => filesIn(room, '.ts'));
  await emitBuild({ entryPoints, outbase: '.', outdir: 'dist', target: 'es2022' });
}

async function buildViewer() {
  await emitBuild({
    entryPoints: ['viewer/main.ts', 'viewer/style.css', 'viewer/index.html'],
    loader: { '.html': 'copy' },
    outdir: 'dist/viewer',
    bundle: true,
    minify: true,
    target: 'es2022',
  });
}

/** The client as one ES module, which the server hands out at /client.js. */
async function buildClient() {
  await emitBuild({
    entryPoints: ['client/index.ts'],
    outfile: 'dist/client.js',
    banner: { js: '/*! sievecast, with parts of msgpackr by Kris Zyp. Both are under the MIT licence. */' },
    bundle: true,
    minify: true,
    target: 'es2022',
  });
}

async function buildWasm() {
  const sources = filesIn('wasm', '.as.ts');
  const changedAt = Math.max(...sources.map((source) => statSync(source).mtimeMs));
  for (const source of sources.filter((path) => dirname(path) === 'wasm')) {
    const target = join('dist', source.replace(/\.as\.ts$/, '.js'));
    if (existsSync(target) && statSync(target).mtimeMs > changedAt) continue;
    const { default: asc } = await import('assemblyscript/asc');
    let binary;
    const flags = '-O3 --noAssert --runtime stub --use abort= --enable simd --outFile out.wasm'.split(' ');
    const { error, stderr } = await asc.main([source, ...flags], {
      writeFile: (_name, contents) => void (binary = contents),
    });
    if (error) throw new Error(`${source} did not compile:\n${stderr.toString()}`);
    const base64 = Buffer.from(binary).toString('base64');
    mkdirSync(dirname(target), { recursive: true });
    writeFileSync(target, `export default Uint8Array.from(atob('${base64}'), (char) => char.charCodeAt(0));\n`);
  }
}

function buildTypes() {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  execFileSync(process.execPath, [tsc, '--declaration', '--emitDeclarationOnly'], { stdio: 'inherit' });
}

await Promise.all([buildRooms(), buildViewer(), buildClient(), buildWasm()]);
if (!process.argv.includes('--no-types')) buildTypes();
