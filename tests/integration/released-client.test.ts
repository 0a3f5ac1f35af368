/** Each release, built from the repository's history: its client against today's server, and the other way round. */
import { buildSync } from 'esbuild';
import fc from 'fast-check';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { finalizeEvent } from 'nostr-tools/pure';
import WebSocket from 'ws';
import * as today from '../../client/index.js';
import { buildRelease, FIRST_RELEASE, RELEASES } from '../../scripts/release.js';
import { logEvents, next } from '../client/scripted-server.js';
import { afterThisTest, eventually, temporaryFolder } from '../support/cleanup.js';
import { fixedPort } from '../support/fixed-port.js';
import { makeKey } from '../support/nostr.js';
import { records } from '../support/peer.js';
import { serveProcess } from '../support/process.js';
import { anyFilter, anyPatch } from '../support/reference-filter.js';
import { serve } from '../support/server.js';

const ALL = { filter_by_quality: false };
const graph = {
  nodes: [1, 2, 3, 4].map((id) => ({ id, quality_score: id / 4, x: id * 10, y: 0, z: 0, note: `note ${id}` })),
  edges: [1, 2, 3].map((source) => ({ source, target: source + 1, type: 'next' })),
};

function clientOf(commit: string) {
  // As CommonJS, which is what jest runs.
  const [{ text }] = buildSync({
    entryPoints: [join(buildRelease(commit), 'dist/client/index.js')],
    bundle: true,
    format: 'cjs',
    write: false,
  }).outputFiles;
  const module = { exports: {} as typeof today };
  new Function('module', text)(module);
  return module.exports;
}

async function open(library: typeof today, { url }, options = {}) {
  const client = await library.connect(`${url}/wss`, { WebSocket, ...options });
  afterThisTest(() => client.close());
  return client;
}

const edgesOf = ({ edges }) =>
  [...edges.values()].map((edge) => `${edge.source}>${edge.target} ${edge.edge_type} ${edge.weight}`).sort();

describe.each(RELEASES)('the client of release %s', (commit) => {
  const keepsParallelEdges = commit !== FIRST_RELEASE;
  let released: typeof today;
  beforeAll(() => void (released = clientOf(commit)), 300_000);

  test('gets the fields, filters, counts and refusals that it knows', async () => {
    const client = await open(released, await serve({ graph }), { filter: { quality_threshold: 1 } });
    expect([...client.nodes.values()]).toEqual([
      { id: 4, metadata_id: '4', label: '4', quality_score: 1, metadata: { note: 'note 4' } },
    ]);
    const { filter, counts, ignored } = await client.setFilter({
      ...client.filter,
      quality_threshold: 0.5,
      colour: 'red',
    });
    expect([Object.keys(filter).length, ignored]).toEqual([15, ['colour']]);
    expect(counts).toMatchObject({ visible_nodes: 3, total_nodes: 4, visible_edges: 2, total_edges: 3 });
    expect([[...client.positions], edgesOf(client)]).toEqual([
      [20, 0, 0, 30, 0, 0, 40, 0, 0],
      ['2>3 next 1', '3>4 next 1'],
    ]);
    expect([...client.mask({ quality_threshold: 0.75 })]).toEqual([0, 1, 1]);
    await expect(client.setFilter({ min_degree: -1 })).rejects.toMatchObject({
      code: 'invalid_filter',
      field: 'min_degree',
    });
  });

  test("holds what today's client does, after any edits and filters", async () => {
    const server = await serve();
    const client = await open(released, server);
    const errors = [];
    client.on('error', (error) => errors.push(error));
    let mostEdges = 0;
    for (const [patch, filter] of fc.sample(fc.tuple(anyPatch, anyFilter), { seed: 13, numRuns: 60 })) {
      await server.patch(patch);
      await client.setFilter(filter);
      const fresh = await open(today, server, { filter });
      const identities = (one) => [...new Set(edgesOf(one).map((edge) => edge.replace(/ \S+$/, '')))];
      expect([client.nodes, client.ids, identities(client), client.edges.size]).toEqual([
        fresh.nodes,
        fresh.ids,
        identities(fresh),
        keepsParallelEdges ? fresh.edges.size : identities(fresh).length,
      ]);
      if (fresh.edges.size === client.edges.size) expect(edgesOf(client)).toEqual(edgesOf(fresh));
      mostEdges = Math.max(mostEdges, client.edges.size);
      fresh.close();
    }
    expect([errors, mostEdges > 10]).toEqual([[], true]);
  });

  test(`holds ${keepsParallelEdges ? 'each parallel edge' : 'one edge for all parallel ones'}, also after a restart`, async () => {
    const settings = { port: await fixedPort(), dataDir: temporaryFolder() };
    const first = await serve(settings);
    const edge = (edge_key, weight?) => ({ source: 'a', target: 'b', edge_type: 'pays', edge_key, weight });
    await first.patch({
      upsert_nodes: [{ metadata_id: 'a' }, { metadata_id: 'b' }],
      upsert_edges: [edge('may', 2), edge('june', 3)],
    });
    const client = await open(released, first);
    const weights = () => [...client.edges.values()].map(({ weight }) => weight).sort();
    const [ofTwo, ofThree] = keepsParallelEdges
      ? [
          [2, 3],
          [2, 3, 4],
        ]
      : [[5], [9]];
    expect(weights()).toEqual(ofTwo);
    await first.patch({ upsert_edges: [edge('july', 4)] });
    await eventually(() => expect(weights()).toEqual(ofThree));

    const log = logEvents(client);
    await Promise.all([next(client, 'state'), first.close()]);
    const second = await serve(settings);
    await eventually(() => expect(client.state).toBe('open'));
    expect([weights(), log]).toEqual([ofThree, []]);
    await second.patch({ remove_edges: [edge(undefined)] });
    await eventually(() => expect(weights()).toEqual([]));
  });

  test('signs in, finds its saved filter and drags', async () => {
    const key = makeKey();
    const server = await serve({ graph, requireAuth: true, users: [key.npub] });
    const credentials = (template) => finalizeEvent(template, key.secret);
    await expect(open(released, server)).rejects.toMatchObject({ code: 'auth_required' });
    const first = await open(released, server, { credentials });
    await Promise.all([next(first, 'saved'), first.setFilter({ quality_threshold: 1 })]);
    const second = await open(released, server, { credentials });
    expect([second.user!.pubkey, ...second.ids]).toEqual([key.pubkey, 4]);
    await first.drag(4, { x: 40, y: 7, z: 0 });
    await eventually(() => expect(second.positions[1]).toBeCloseTo(7, 2));
  });

  test.each([undefined, 150])('follows frames through changes of its view, at the interval %s', async (interval) => {
    const server = await serve({ graph });
    const [client, publisher] = [await open(released, server, { filter: ALL, interval }), await server.publisher()];
    for (let step = 1; step <= 8; step++) {
      const at = (id) => [id * 10 + Math.sin(step * id), step, -step * id];
      publisher.send(records([1, 2, 3, 4].map((id) => [id, ...at(id)])));
      if (step % 3 === 0) await client.setFilter({ quality_threshold: 1.5 / step });
      const expected = [...client.ids].flatMap(at).map((value) => expect.closeTo(value, 2));
      await eventually(() => expect([...client.positions]).toEqual(expected));
    }
  });

  test('takes any metadata key, and counts that change alone', async () => {
    const server = await serve();
    const client = await open(released, server, { filter: { ...ALL, hidden_node_types: ['hidden'] } });
    const metadata = { methods: { constructor: 12, toJSON: 40 } };
    await Promise.all([next(client, 'nodesEnter'), server.patch({ upsert_nodes: [{ metadata_id: 'a', metadata }] })]);
    await server.patch({ upsert_nodes: [{ metadata_id: 'b', node_type: 'hidden' }] });
    await eventually(() => expect(client.counts.total_nodes).toBe(2));
    expect(JSON.stringify([...client.nodes.values()].map((node) => node.metadata))).toBe(JSON.stringify([metadata]));
  });
});

test.each(RELEASES)("today's client reads the server of release %s, and is told what that lacks", async (commit) => {
  const file = join(temporaryFolder(), 'graph.json');
  writeFileSync(file, JSON.stringify(graph));
  const client = await open(
    today,
    await serveProcess([file], { main: join(buildRelease(commit), 'dist/cli/main.js') }),
  );
  expect(await client.setFilter({ quality_threshold: 0.75 })).toMatchObject({
    warnings: [],
    counts: { visible_nodes: 2 },
  });
  expect([[...client.positions], edgesOf(client)]).toEqual([[30, 0, 0, 40, 0, 0], ['3>4 next 1']]);
  const refusal = await client.setViewport(null).then(
    () => undefined,
    ({ code }) => code,
  );
  expect(refusal).toBe(commit === FIRST_RELEASE ? 'unknown_type' : undefined);
});
