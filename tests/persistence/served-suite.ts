import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { temporaryFolder } from '../support/cleanup.js';
import { makeKey, nostrHeader, signEvent, type Key } from '../support/nostr.js';
import { runCli, serveProcess } from '../support/process.js';
import { seededRandom } from '../support/random.js';
import { labelsOf, type NewPlace, type Place } from './place.js';

export type Server = Awaited<ReturnType<typeof serveProcess>>;

export const SCORED = {
  nodes: [0.2, 0.6, 0.9].map((quality_score, at) => ({ id: at + 1, quality_score, x: at, y: 0, z: 0 })),
  links: [{ source: 2, target: 3 }],
};

export function fileOf(graph: object) {
  const path = join(temporaryFolder(), 'graph.json');
  writeFileSync(path, JSON.stringify(graph));
  return path;
}

export async function importInto(place: Place, graph: object, ...flags: string[]) {
  expect(await runCli(['import', fileOf(graph), ...flags, ...place.flags])).toMatchObject({ code: 0, stderr: '' });
}

export async function tokenFor(server: Server, key: Key): Promise<string> {
  const header = nostrHeader(key, `${server.url}/api/auth/nostr`, 'POST');
  const { status, body } = await server.call('POST', '/api/auth/nostr', undefined, header);
  expect(status).toBe(200);
  return body.token;
}

export async function signedIn(server: Server, { pubkey }: Key, token: string) {
  const peer = await server.watch();
  const reply = await peer.request({ type: 'authenticate', token, pubkey });
  expect(reply.type).toBe('authenticate_success');
  return { peer, filter: reply.filter };
}

interface ServedOptions {
  kills: number;
  /** Called before an import starts. Its result tells whether that import has begun to write to the store. */
  watchWriting(place: Place): () => boolean | Promise<boolean>;
}

/** The built command line against one kind of store. */
export function servedSuite(newPlace: NewPlace, { kills, watchWriting }: ServedOptions) {
  test('after kill -9, the same token brings back the saved view, and a used event stays used', async () => {
    const [place, key] = [await newPlace(), makeKey()];
    await importInto(place, SCORED);
    const flags = [...place.flags, '--public-url', 'https://graph.example'];
    const signIn = { type: 'authenticate', event: signEvent(key, 'wss://graph.example/wss') };
    const first = await serveProcess(flags);
    expect((await (await first.open()).request(signIn)).type).toBe('authenticate_success');
    const token = await tokenFor(first, key);
    const { peer } = await signedIn(first, key, token);
    await peer.setFilter({ quality_threshold: 0.5, max_nodes: null });
    await peer.next('filter_saved');
    await first.kill();

    const second = await serveProcess(flags);
    expect((await (await second.open()).request(signIn)).message).toContain('used before');
    const back = await signedIn(second, key, token);
    expect(back.filter).toMatchObject({ quality_threshold: 0.5, max_nodes: null });
    expect(back.peer.ids).toEqual([2, 3]);
  });

  test('SIGTERM finishes a save that is still waiting', async () => {
    const [place, key] = [await newPlace(), makeKey()];
    const server = await serveProcess(place.flags);
    const { peer } = await signedIn(server, key, await tokenFor(server, key));
    await peer.setFilter({ min_degree: 4 });
    expect(await server.kill('SIGTERM')).toBe(0);
    expect(await (await place.open()).loadFilter(key.pubkey)).toMatchObject({ min_degree: 4 });
  });

  test('beside a running server, import is refused with advice, while export and a served file work', async () => {
    const place = await newPlace();
    await importInto(place, SCORED);
    const server = await serveProcess(place.flags);
    const refused = await runCli(['import', fileOf({ nodes: [{ id: 'x' }] }), '--replace', ...place.flags]);
    expect(refused.code).toBe(1);
    expect(refused.stderr).toMatch(new RegExp(`^[^\n]*pid ${server.child.pid} [^\n]*PATCH /api/graph\n$`));

    await serveProcess([fileOf({ nodes: [{ id: 'x' }] }), ...place.flags]);
    await server.patch({ remove_nodes: ['1'] });
    expect(JSON.parse((await runCli(['export', ...place.flags])).stdout).nodes).toHaveLength(2);
    await server.kill();
    await importInto(place, { nodes: [{ id: 'x' }] }, '--replace');
  });

  test('an import that is killed in the middle of its write leaves all of itself or nothing', async () => {
    const place = await newPlace();
    const reader = await place.open();
    // Each is larger than the last, so that it cannot fit into the room that those before have left.
    let length = 0;
    const generation = (label: string) => {
      const text = 'x'.repeat((length += 500));
      const nodes = Array.from({ length: 3000 }, (_, at) => ({ id: `${label} ${at}`, label, text }));
      return { nodes, links: nodes.map(({ id }, at) => ({ source: id, target: nodes[at >> 1].id })) };
    };
    await importInto(place, generation('first'));
    // A kill hit a write if the import had begun to write, and yet the store holds the generation before.
    for (let round = 0, hits = 0; hits < 2; round++) {
      expect(round).toBeLessThan(30);
      const args = ['dist/cli/main.js', 'import', fileOf(generation(`round ${round}`)), '--replace', ...place.flags];
      const hasBegun = watchWriting(place);
      const child = spawn(process.execPath, args, { stdio: 'ignore' });
      const exited = once(child, 'exit');
      let wasWriting = false;
      while (child.exitCode === null && !(wasWriting = await hasBegun())) await sleep(1);
      child.kill('SIGKILL');
      await exited;
      const { graph } = await reader.loadGraph();
      expect([graph.nodes.count, graph.edges.count, labelsOf(graph).size]).toEqual([3000, 3000, 1]);
      if (wasWriting && graph.nodes.labelOf(0) !== `round ${round}`) hits++;
    }
  }, 600_000);

  test(`${kills} kills at random moments during writes lose nothing that was acknowledged`, async () => {
    const [place, key] = [await newPlace(), makeKey()];
    const reader = await place.open();
    const random = seededRandom(8);
    const acknowledged = { batches: new Set<number>(), filter: 0 };
    let [batch, filter, token] = [0, 0, ''];

    async function writeBatch(server: Server) {
      const number = ++batch;
      const [a, b, c] = ['a', 'b', 'c'].map((part) => `${number} ${part}`);
      await server.patch({
        upsert_nodes: [a, b, c].map((metadata_id) => ({ metadata_id })),
        upsert_edges: [a, b].map((source) => ({ source, target: c })),
      });
      acknowledged.batches.add(number);
    }
    async function writeFilter(server: Server) {
      const max_nodes = ++filter;
      const { status } = await server.call('PUT', '/api/settings/user/filter', { max_nodes }, `Bearer ${token}`);
      if (status !== 200) throw new Error(`PUT answered ${status}`);
      acknowledged.filter = max_nodes;
    }

    for (let round = 0; round < kills; round++) {
      const server = await serveProcess([...place.flags, '--layout', 'none']);
      token ||= await tokenFor(server, key);
      await Promise.all([writeBatch(server), writeFilter(server)]);
      const writers = [writeBatch, writeBatch, writeFilter].map(async (write) => {
        try {
          for (;;) await write(server);
        } catch (error) {
          return server.child.killed ? undefined : error;
        }
      });
      await sleep(random() * 40);
      await server.kill();
      expect(await Promise.all(writers)).toEqual([undefined, undefined, undefined]);

      const { nodes, edges } = (await reader.loadGraph()).graph;
      const stored = new Set(nodes.key.map((name) => parseInt(name)));
      expect([...acknowledged.batches].filter((number) => !stored.has(number))).toEqual([]);
      expect([nodes.count, edges.count]).toEqual([stored.size * 3, stored.size * 2]);
      expect([acknowledged.filter, filter]).toContain((await reader.loadFilter(key.pubkey))?.max_nodes);
    }
  }, 900_000);
}
