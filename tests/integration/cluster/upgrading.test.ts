/** Servers of each release, built from the repository's history, beside today's. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { buildRelease, FIRST_RELEASE, LAST_RELEASE, RELEASES } from '../../../scripts/release.js';
import { afterThisTest, eventually, temporaryFolder } from '../../support/cleanup.js';
import { API_KEY, doorsOf } from '../../support/doors.js';
import { rulesFile } from '../../support/jwt.js';
import { startNats } from '../../support/nats.js';
import { records } from '../../support/peer.js';
import { serve } from '../../support/server.js';
import { EVERYTHING, graphOf, ring, untilReadiness, untilSame, type Doors } from './servers.js';

beforeAll(() => RELEASES.forEach((commit) => buildRelease(commit)), 300_000);

function launchReleased(commit: string, ...flags: string[]) {
  const main = join(buildRelease(commit), 'dist/cli/main.js');
  const options = { cwd: temporaryFolder(), env: { SIEVECAST_API_KEY: API_KEY } };
  const child = spawn(process.execPath, [main, 'serve', '--port', '0', '--layout', 'none', ...flags], options);
  const exited = once(child, 'close');
  const stop = () => (child.kill('SIGTERM'), exited);
  afterThisTest(() => (child.kill('SIGKILL'), exited));
  const output = { stderr: '' };
  child.stderr.on('data', (text) => (output.stderr += text));
  const listening = once(createInterface(child.stdout), 'line');
  return { output, stop, doors: listening.then(([line]) => doorsOf(line.split(' ').at(-1))) };
}

async function changeAndMove(origin: Doors, first: number) {
  await origin.patch(ring(10, first));
  (await origin.publisher()).send(records([[1, first + 0.1, 2, 3, 4, 5, 6]]));
  await eventually(async () => expect((await graphOf(origin)).nodes[0].position.x).toBeCloseTo(first + 0.1));
}

test.each(RELEASES)(
  'relays of release %s and of today follow an origin of either, and keep their clients when it is upgraded',
  async (commit) => {
    const [nats, dataDir] = [await startNats(), temporaryFolder()];
    const oldOrigin = launchReleased(commit, '--nats', nats.url, '--data-dir', dataDir);
    const relays = await Promise.all([
      launchReleased(commit, '--nats', nats.url, '--relay').doors,
      serve({ nats: nats.url, relay: true }),
    ]);
    await expect(serve({ nats: nats.url })).rejects.toThrow('already has an origin');
    await changeAndMove(await oldOrigin.doors, 0);
    for (const relay of relays) await untilSame(relay, await oldOrigin.doors);
    const peers = await Promise.all(relays.map((relay) => relay.watch('plain', EVERYTHING)));

    await oldOrigin.stop();
    const origin = await serve({ nats: nats.url, dataDir });
    for (const relay of relays) await untilReadiness(relay, 200);
    await changeAndMove(origin, 10);
    for (const peer of peers) await peer.untilAt(1, [Math.fround(10.1), 2, 3]);
    for (const relay of relays) await untilSame(relay, origin);

    await origin.patch({ upsert_edges: ['may', 'june'].map((edge_key) => ({ source: 'n0', target: 'n5', edge_key })) });
    if (commit === FIRST_RELEASE) {
      await untilReadiness(relays[0], 503);
      await eventually(() => expect(JSON.stringify(origin.logged)).toContain('too old to hold parallel edges'));
    }
    await changeAndMove(origin, 20);
    for (const relay of commit === FIRST_RELEASE ? relays.slice(1) : relays) await untilSame(relay, origin);
  },
);

test.each(['origin', 'relay'])(
  'access rules and changes of attributes reach a relay when the %s is of the last release',
  async (older) => {
    const nats = await startNats();
    const { path } = rulesFile([{ nodes: 'public = true', hidden_attributes: ['salary'] }]);
    const origin =
      older === 'origin'
        ? await launchReleased(LAST_RELEASE, '--nats', nats.url, '--access', path).doors
        : await serve({ nats: nats.url, access: path });
    await origin.patch({
      upsert_nodes: [
        { metadata_id: 'a', public: true, salary: 1, level: 1, note: 'old' },
        { metadata_id: 'b', salary: 2, level: 2 },
      ],
    });
    const relay =
      older === 'relay'
        ? await launchReleased(LAST_RELEASE, '--nats', nats.url, '--relay').doors
        : await serve({ nats: nats.url, relay: true });
    await untilSame(relay, origin);
    const guest = await relay.watch();
    const held = () => guest.ids.map((id) => guest.nodes.get(id).metadata);
    expect(held()).toEqual([{ public: true, level: 1, note: 'old' }]);

    await origin.patch({
      upsert_nodes: [
        { metadata_id: 'a', metadata: { level: 3, note: null } },
        { metadata_id: 'b', public: true },
      ],
    });
    await eventually(() =>
      expect(held()).toEqual([
        { public: true, level: 3 },
        { public: true, level: 2 },
      ]),
    );
    await untilSame(relay, origin);
  },
);

test('an origin with rules refuses a relay of the first release, which then shows nothing', async () => {
  const nats = await startNats();
  const graph = { nodes: [{ id: 'secret' }] };
  const [open, running] = [
    await serve({ nats: nats.url, graph }),
    launchReleased(FIRST_RELEASE, '--nats', nats.url, '--relay'),
  ];
  const relay = await running.doors;
  const peer = await relay.watch('plain');
  await open.close();
  const origin = await serve({ nats: nats.url, graph, access: rulesFile([{ nodes: 'public = true' }]).path });

  const cause = "too old to enforce the origin's access rules";
  expect((await peer.closed).code).toBe(1001);
  expect((await relay.call('GET', '/api/graph/data', undefined, null)).status).toBe(401);
  expect(await relay.call('GET', '/api/graph/data')).toMatchObject({
    status: 503,
    body: { message: expect.stringContaining(cause) },
  });
  expect((await (await relay.open('plain')).setFilter(EVERYTHING)).code).toBe('auth_required');
  await untilReadiness(relay, 503);
  const starting = launchReleased(FIRST_RELEASE, '--nats', nats.url, '--relay');
  await eventually(() => expect(starting.output.stderr).toContain(cause));
  expect(origin.logged.filter(({ message }) => message.includes(cause))).toHaveLength(2);
});
