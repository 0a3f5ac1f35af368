import { build } from 'esbuild';
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  realpathSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, relative } from 'node:path';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { afterThisTest } from '../support/cleanup.js';
import { makeKey, signEvent } from '../support/nostr.js';
import { watch } from '../support/peer.js';

const ROOT = join(__dirname, '../..');
const INSTALL_MS = 20 * 60_000;
const STALE_FILES = ['dist/server/long-gone.js', 'dist/long-gone/index.d.ts'];
const GRAPH = { nodes: [{ id: 1 }, { id: 2 }, { id: 3 }], edges: [{ source: 1, target: 2 }] };

const PROGRAM = `
  import { createServer, type ServerOptions } from 'sievecast';
  import { connect, type Client } from 'sievecast/client';
  export type { useSievecast } from 'sievecast/react';

  export async function countNodes(WebSocket: typeof globalThis.WebSocket): Promise<number> {
    const options: ServerOptions = { port: 0, graph: ${JSON.stringify(GRAPH)} };
    const server = await createServer(options);
    const client: Client = await connect(\`ws://127.0.0.1:\${server.port}/wss\`, { WebSocket });
    await client.setFilter({ max_nodes: 2 });
    client.close();
    await server.close();
    return client.ids.length;
  }
  // @ts-expect-error A port is a number.
  export const badServer = () => createServer({ port: 'any' });
  // @ts-expect-error A threshold is a number.
  export const badFilter = (client: Client) => client.setFilter({ quality_threshold: 'high' });`;

const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^(SIEVECAST|NEO4J)_/.test(name)));

async function run(cwd: string, command: string, ...args: string[]) {
  const { stdout } = await promisify(execFile)(command, args, { cwd, env }).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout.replace(/^\S+\.ts\n/gm, '')}`);
  });
  return stdout;
}

/** Packs a copy of the work tree, since packing builds, and other tests run from dist/. */
async function packInto(folder: string) {
  const copy = join(folder, 'checkout');
  const files = await run(ROOT, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard');
  for (const file of files.split('\0')) {
    if (file && existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(copy, file));
  }
  symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'));
  for (const file of STALE_FILES) {
    mkdirSync(dirname(join(copy, file)), { recursive: true });
    writeFileSync(join(copy, file), 'export {};');
  }
  const name = (await run(copy, 'npm', 'pack', '--silent')).trim().split('\n').at(-1)!;
  return join(copy, name);
}

describe.each([
  ['the tarball, with no install script run', async (folder) => [await packInto(folder), '--ignore-scripts']],
  ['the git URL', async () => [`git+${pathToFileURL(ROOT)}`]],
])('installed from %s', (_source, installArguments) => {
  let folder: string;
  let project: string;
  const installed = () => join(project, 'node_modules/sievecast');

  /** Returns the files that the compiler read. No package of types is installed, and no library check is skipped. */
  async function compile(...flags: string[]) {
    const strictly = ['--strict', '--target', 'es2022', '--listFiles', 'program.ts'];
    const listed = await run(project, process.execPath, require.resolve('typescript/bin/tsc'), ...strictly, ...flags);
    return listed.trim().split('\n');
  }

  beforeAll(async () => {
    folder = realpathSync(mkdtempSync(join(tmpdir(), 'sievecast-package-')));
    project = join(folder, 'project');
    mkdirSync(project);
    writeFileSync(join(project, 'package.json'), '{"type":"module"}');
    const quietly = ['--prefer-offline', '--no-audit', '--no-fund'];
    await run(project, 'npm', 'install', ...quietly, ...(await installArguments(folder)));
    writeFileSync(join(project, 'graph.json'), JSON.stringify(GRAPH));
    writeFileSync(join(project, 'program.ts'), PROGRAM);
  }, INSTALL_MS);
  afterAll(() => rmSync(folder, { recursive: true, force: true }));

  test('npx sievecast serve FILE streams frames, serves the viewer and saves a filter', async () => {
    // npx puts a shell between itself and the server, so they get a process group, to be stopped as one.
    const command = ['--no', 'sievecast', 'serve', 'graph.json', '--port', '0', '--log-level', 'warn'];
    const npx = spawn('npx', command, { cwd: project, env, detached: true });
    const log = text(npx.stderr);
    const stop = () => (npx.exitCode ?? npx.signalCode ?? process.kill(-npx.pid!, 'SIGTERM'), log);
    afterThisTest(stop);
    const [line] = await Promise.race([once(createInterface(npx.stdout), 'line'), log.then((all) => [all])]);
    expect(line).toMatch(/^listening on http:/);
    const url = line.split(' ').at(-1);

    const peer = await watch(url, 'plain');
    const atFirst = String(peer.positions.get(1));
    await peer.until(() => String(peer.positions.get(1)) !== atFirst);
    expect(peer.ids).toEqual([1, 2, 3]);

    const page = await (await fetch(url)).text();
    const assets = [...page.matchAll(/(?:src|href)="([\w.]+)"/g)].map(([, name]) => name);
    expect(assets).toContain('main.js');
    for (const name of assets) expect((await fetch(`${url}/${name}`)).status).toBe(200);

    await peer.request({ type: 'authenticate', event: signEvent(makeKey(), `${url}/wss`) });
    await peer.setFilter({ max_nodes: 2 });
    expect((await peer.next('filter_saved')).filter.max_nodes).toBe(2);
    expect(await stop()).not.toMatch(/"level":"(warn|error)"/);
  });

  test('a program that imports both libraries compiles strictly and runs', async () => {
    await compile('--module', 'preserve', '--moduleResolution', 'bundler', '--noEmit');
    await compile('--module', 'nodenext');
    const main = `import('./program.js').then(({ countNodes }) => countNodes(require(process.argv[1]))).then(String).then(console.log)`;
    expect(await run(project, process.execPath, '--eval', main, require.resolve('ws'))).toBe('2\n');
  });

  test('the client bundles for a browser', async () => {
    const stdin = { contents: `export * from 'sievecast/client';`, resolveDir: project };
    const { metafile } = await build({ stdin, bundle: true, format: 'esm', write: false, metafile: true });
    expect(Object.values(metafile.outputs)).toMatchObject([
      { exports: expect.arrayContaining(['connect']), imports: [] },
    ]);
  });

  test('it holds the licence, the built code and the types that its exports lead to, and nothing else', async () => {
    const typesInUse = (await compile('--module', 'nodenext', '--noEmit')).map((path) => relative(installed(), path));
    const shipped = (readdirSync(installed(), { recursive: true }) as string[]).filter(
      (name) => !name.startsWith('node_modules') && statSync(join(installed(), name)).isFile(),
    );
    const isNeeded = (name) =>
      /^(LICENSE|README\.md|package\.json|dist\/.*\.(js|css|html))$/.test(name) || typesInUse.includes(name);
    expect(shipped).toContain('LICENSE');
    expect(shipped.filter((name) => STALE_FILES.includes(name) || !isNeeded(name))).toEqual([]);
  });
});
