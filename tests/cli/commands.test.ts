import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { chainFile } from '../support/capped-server.js';
import { temporaryFolder } from '../support/cleanup.js';
import { makeKey, signEvent } from '../support/nostr.js';
import { runCli, serveProcess } from '../support/process.js';
import { transportInUse } from '../support/transport.js';

test('the demo graph is served and moves, and the log names the transport', async () => {
  const server = await serveProcess(['--demo']);
  expect(server.output.stdout).toMatch(/^listening on http:\/\/127\.0\.0\.1:\d+\n$/);
  const peer = await server.watch();
  await peer.nextFrames(2);
  expect(peer.ids.length).toBeGreaterThan(2000);
  expect(await server.metric('frames_sent_total')).toBeGreaterThanOrEqual(2);
  expect(JSON.parse(server.output.stderr.split('\n')[0])).toMatchObject({
    level: 'info',
    ...(transportInUse() === 'node' ? { transport: 'node' } : { transport: 'uws', uws: expect.stringMatching(/uw/i) }),
  });
});

test('SIGTERM finishes a pending save, closes sockets with 1001 and exits 0', async () => {
  const args = [chainFile(10), '--data-dir', temporaryFolder()];
  const key = makeKey();
  const signIn = async (server: Awaited<ReturnType<typeof serveProcess>>) => {
    const peer = await server.watch();
    await peer.request({ type: 'authenticate', event: signEvent(key, `${server.url}/wss`) });
    return peer;
  };
  const first = await serveProcess(args);
  const peer = await signIn(first);
  await peer.setFilter({ max_nodes: 2 });
  await peer.setFilter({ max_nodes: 1 });
  expect(await first.kill('SIGTERM')).toBe(0);
  expect((await peer.closed).code).toBe(1001);
  expect((await signIn(await serveProcess(args))).ids).toEqual([10]);
});

test.each([
  [['serve', 'missing.json'], /missing\.json/],
  [['serve', '--prot', '1'], /Did you mean --port/],
  [['serve', '--rate', 'fast'], /--rate.*number/],
  [['serve', '--rate', '0'], /--rate must be a number above 0/],
  [['serve', '--port', '70000'], /--port must be/],
  [['serve', '--max-views', '1.5'], /--max-views must be a whole number/],
  [['serve', '--default-filter', '{"max_nodes":-1}'], /--default-filter: max_nodes/],
  [['serve', '--default-filter', '{"maxnodes":1}'], /--default-filter.*maxnodes/],
  [['serve', '--require-auth'], /--users/],
  [['serve', '--users', 'nobody'], /--users.*npub/],
  [['serve', '--demo', 'graph.json'], /one source/],
  [['serve', '--nodes-query', 'MATCH (n) RETURN n'], /NEO4J_URI/],
  [['serve', '--tls-cert', 'cert.pem'], /--tls-key/],
  [['import', 'missing.json'], /missing\.json/],
])('%j fails with one clear message', async (args, message) => {
  const { code, stdout, stderr } = await runCli(args);
  expect({ code, stdout }).toEqual({ code: 1, stdout: '' });
  expect(stderr).toMatch(/^error: .*\n(\(Did you mean.*\n)?$/);
  expect(stderr).toMatch(message);
});

test('a port in use is an error', async () => {
  const { port } = await serveProcess([]);
  const { code, stderr } = await runCli(['serve', '--port', String(port)]);
  expect([code, stderr]).toEqual([1, expect.stringMatching(/^error: .*in use.*\n$/)]);
});

test('flags are read from the environment, where "false" switches nothing on', async () => {
  const env = { SIEVECAST_DEFAULT_FILTER: '{"max_nodes":1}', SIEVECAST_REQUIRE_AUTH: 'false', SIEVECAST_RATE: '' };
  expect((await (await serveProcess([chainFile(10)], { env })).watch()).ids).toEqual([10]);
  const { stderr } = await runCli(['serve'], { env: { SIEVECAST_TRUST_PROXY: 'maybe' } });
  expect(stderr).toMatch(/SIEVECAST_TRUST_PROXY must be true or false/);
});

test('import merges or replaces, a bad file changes nothing, and serving files leaves the store alone', async () => {
  const folder = temporaryFolder();
  const store = ['--data-dir', join(folder, 'store')];
  const file = (name: string, text: string) => (writeFileSync(join(folder, name), text), join(folder, name));
  const stored = async () =>
    JSON.parse((await runCli(['export', ...store])).stdout).nodes.map(
      (node: { id: number; metadata_id: string }) => `${node.id}:${node.metadata_id}`,
    );

  await runCli(['import', file('first.json', '{"nodes":[{"id":"a"},{"id":"b"}],"links":[]}'), ...store]);
  const second = file('second.json', '{"nodes":[{"id":"c"},{"id":"b"}],"links":[]}');
  expect((await runCli(['import', second, ...store])).stdout).toMatch(/^nodes: 1 added, 0 changed, 0 removed/);
  expect((await runCli(['import', file('bad.json', '{"nodes":[{"id":"d"},'), ...store])).code).toBe(1);
  await (await serveProcess([chainFile(5), ...store])).kill('SIGTERM');
  expect(await stored()).toEqual(['1:a', '2:b', '3:c']);
  await runCli(['import', second, '--replace', ...store]);
  expect(await stored()).toEqual(['2:b', '3:c']);
});
