import { build } from 'esbuild';
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { gzipSync } from 'node:zlib';
import { scriptedServer } from './scripted-server.js';

const run = (...args) => promisify(execFile)(process.execPath, args);

test('the client bundles for a browser to at most 30 KB, with msgpackr as its only package', async () => {
  const { outputFiles, metafile } = await build({
    entryPoints: ['client/index.ts'],
    bundle: true,
    minify: true,
    format: 'esm',
    write: false,
    metafile: true,
  });
  expect(gzipSync(outputFiles[0].contents).length).toBeLessThanOrEqual(30_000);
  const packages = Object.keys(metafile.inputs).flatMap((path) => /node_modules\/([^/]+)/.exec(path)?.[1] ?? []);
  expect([...new Set(packages)]).toEqual(['msgpackr']);
});

test.each(['open', 'reconnecting'])('a client that is closed while %s leaves no timer', async (state) => {
  const server = await scriptedServer();
  const program = `
    import { connect } from 'sievecast/client';
    import WebSocket from 'ws';
    const client = await connect('${server.url}', { WebSocket });
    client.on(${state === 'open' ? "'frame'" : "'state'"}, () => client.close());
    client.setFrameInterval(1).catch(() => {});
    process.on('exit', () => console.log(client.state));`;
  const exited = run('--input-type=module', '--eval', program);
  const peer = await server.nextPeer();
  await peer.welcome();
  await peer.receive();
  if (state === 'open') peer.frame([]);
  else peer.socket.terminate();
  expect((await exited).stdout).toBe('closed\n');
});

test('taking in a frame allocates nothing for each node', async () => {
  const { stdout } = await run(
    '--expose-gc',
    '--single-threaded',
    '--min-semi-space-size=64',
    'tests/client/frame-allocation.js',
  );
  const { bytesPerNode, collections, lastX } = JSON.parse(stdout);
  expect(collections).toBe(0);
  expect(lastX).toBeGreaterThan(0);
  // The smallest object takes 12 bytes.
  expect(bytesPerNode).toBeLessThan(1);
});
