/** The client's own package, as a frontend gets it: packed, installed from its tarball, compiled against and run. */
import { execFile } from 'node:child_process';
import {
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { serve } from '../support/server.js';

const PROGRAM = `
  import { connect, SievecastError, type Client, type ViewEdge } from 'sievecast-client';
  import type { useSievecast } from 'sievecast-client/react';

  export async function count(url: string, WebSocket: typeof globalThis.WebSocket): Promise<unknown[]> {
    const client: Client = await connect(url, { WebSocket, filter: { where: 'degree() > 0' } });
    const edges: ViewEdge[] = [...client.edges.values()];
    const refusal = await client.setFilter({ max_nodes: -1 }).catch((error) => error instanceof SievecastError);
    client.close();
    return [client.ids.length, edges.length, refusal];
  }
  export const label = (state: ReturnType<typeof useSievecast>): string => state.nodes[0].label;
  // @ts-expect-error A threshold is a number.
  export const badFilter = (client: Client) => client.setFilter({ quality_threshold: 'high' });`;

let project: string;

async function run(cwd: string, command: string, ...args: string[]) {
  const { stdout } = await promisify(execFile)(command, args, { cwd }).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`);
  });
  return stdout;
}

const compile = (cwd: string, ...args: string[]) =>
  run(
    cwd,
    process.execPath,
    require.resolve('typescript/bin/tsc'),
    '--strict',
    '--target',
    'es2023',
    '--module',
    'nodenext',
    ...args,
  );

beforeAll(async () => {
  project = mkdtempSync(join(tmpdir(), 'sievecast-client-'));
  writeFileSync(join(project, 'package.json'), '{"type":"module"}');
  await run('.', 'npm', 'pack', './packages/client', '--pack-destination', project);
  const tarball = readdirSync(project).find((name) => name.endsWith('.tgz'))!;
  await run(project, 'npm', 'install', '--offline', '--no-audit', '--no-fund', `./${tarball}`);
}, 300_000);
afterAll(() => rmSync(project, { recursive: true, force: true }));

test("it installs alone, in under 5 MB, with its licences and the server's version", () => {
  const modules = join(project, 'node_modules');
  expect(readdirSync(modules).filter((name) => !name.startsWith('.'))).toEqual(['sievecast-client']);
  const sizes = readdirSync(modules, { recursive: true }).map((name) => statSync(join(modules, String(name))).size);
  expect(sizes.reduce((sum, size) => sum + size)).toBeLessThan(5e6);
  expect(readFileSync(join(modules, 'sievecast-client/dist/LICENSE'), 'utf8')).toMatch(/MIT.*msgpackr.*Kris Zyp/s);
  const versionIn = (folder) => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')).version;
  expect(versionIn(join(modules, 'sievecast-client'))).toBe(versionIn('.'));
});

test('a program compiles strictly against it, with no other package of types, and runs', async () => {
  writeFileSync(join(project, 'program.ts'), PROGRAM);
  await compile(project, 'program.ts');
  const { url } = await serve({
    graph: { nodes: [{ id: 1 }, { id: 2 }, { id: 3 }], edges: [{ source: 1, target: 2 }] },
  });
  const main = `import('./program.js').then(({ count }) => count('${url}/wss', require(process.argv[1]))).then(JSON.stringify).then(console.log)`;
  expect(await run(project, process.execPath, '--eval', main, require.resolve('ws'))).toBe('[2,1,true]\n');
});

test('with React beside it, the hook renders on a server without connecting', async () => {
  const withReact = join(project, 'with-react');
  mkdirSync(join(withReact, 'node_modules'), { recursive: true });
  for (const name of ['react', 'react-dom'])
    symlinkSync(resolve('node_modules', name), join(withReact, 'node_modules', name));
  await run(withReact, 'cp', '-R', '../node_modules/sievecast-client', 'node_modules');
  const main = `
    import { createElement } from 'react';
    import { renderToString } from 'react-dom/server';
    import { useSievecast } from 'sievecast-client/react';
    console.log(renderToString(createElement(() => useSievecast('/wss').status)));`;
  expect(await run(withReact, process.execPath, '--input-type=module', '--eval', main)).toBe('connecting\n');
});

test('the types take the WebSocket of ws and that of a browser', async () => {
  expect(await compile('.', '--noEmit', '--skipLibCheck', '--types', 'node', 'tests/client/typed-use.ts')).toBe('');
});
