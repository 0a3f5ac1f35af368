/** The built server on each maintained Node, and without its optional dependencies. */
import { execFile } from 'node:child_process';
import { cpSync, existsSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { chainFile } from '../../support/capped-server.js';
import { eventually, temporaryFolder } from '../../support/cleanup.js';
import { DIALECTS } from '../../support/peer.js';
import { serveProcess, type RunOptions } from '../../support/process.js';

const CHECKOUT = join(__dirname, '../../..');
const run = promisify(execFile);
const INSTALL_MS = 600_000;

/** The folder of a package from conda-forge, which is kept for the next run. */
async function condaPackage(spec: string) {
  const prefix = join(tmpdir(), 'sievecast-conda', spec.replace('=', '-'));
  if (!existsSync(join(prefix, 'conda-meta/history'))) {
    await run('micromamba', [
      'create',
      '-q',
      '-y',
      '--prefix',
      prefix,
      '--override-channels',
      '-c',
      'conda-forge',
      spec,
    ]);
  }
  return prefix;
}

/** Lays a graph out, streams it in both dialects, and stops. Resolves with the log. */
async function stream(options: RunOptions) {
  const server = await serveProcess([chainFile(500), '--layout', 'force'], options);
  for (const peer of await Promise.all(DIALECTS.map((dialect) => server.watch(dialect)))) {
    await peer.until(() => peer.frames.length >= 3);
    expect(peer.ids).toHaveLength(500);
  }
  expect((await server.call('PUT', '/api/presets/few', { max_nodes: 3 })).status).toBe(200);
  await eventually(() => expect(server.output.stderr).toContain('"serving"'));
  expect(await server.kill('SIGTERM')).toBe(0);
  return server.output.stderr;
}

test.each([20, 22, 24, 26])(
  'on Node %d the server starts and streams, and says how to get the faster transport if it lacks it',
  async (major) => {
    const log = await stream({ node: [join(await condaPackage(`nodejs=${major}`), 'bin/node')] });
    expect(log.includes('"transport":"node"')).toBe(log.includes('npm install github:uNetworking/uWebSockets.js'));
    if (major === 20) expect(log).toContain('"transport":"uws"');
  },
  INSTALL_MS,
);

test(
  'with a newer C library, Node 24 loads the newer build of uWebSockets.js, which takes large headers',
  async () => {
    const [prefix, sysroot] = [await condaPackage('nodejs=24'), await condaPackage('sysroot_linux-64=2.39')];
    const libraries = join(sysroot, 'x86_64-conda-linux-gnu/sysroot/lib64');
    const loader = [join(libraries, 'ld-linux-x86-64.so.2'), '--library-path', `${libraries}:${prefix}/lib`];
    const node = [...loader, join(prefix, 'bin/node')];
    expect(await stream({ node })).toContain('"uws":"@btc-vision/uwebsockets.js"');
    const { url } = await serveProcess([], { node });
    expect((await fetch(`${url}/healthz`, { headers: { cookie: 'x'.repeat(16 * 1024) } })).status).toBe(200);
  },
  INSTALL_MS,
);

test(
  'without the optional dependencies, the server and the client work',
  async () => {
    const cwd = temporaryFolder();
    for (const name of ['package.json', 'package-lock.json', 'dist'])
      cpSync(join(CHECKOUT, name), join(cwd, name), { recursive: true });
    await run('npm', ['ci', '--omit=dev', '--omit=optional', '--ignore-scripts', '--no-audit', '--prefer-offline'], {
      cwd,
    });
    const main = join(cwd, 'dist/cli/main.js');
    expect(await stream({ main })).toContain('"transport":"node"');

    const { url } = await serveProcess([chainFile(7)], { main });
    const program = `
      import { connect } from 'sievecast/client';
      import WebSocket from 'ws';
      const client = await connect(process.argv[1].replace('http', 'ws') + '/wss', { WebSocket });
      console.log(client.ids.length);
      client.close();`;
    expect((await run(process.execPath, ['--input-type=module', '-e', program, url], { cwd })).stdout).toBe('7\n');
  },
  INSTALL_MS,
);
