/** What a view holds, through a real server, in each of the three forms that it travels in. */
import { readFileSync } from 'node:fs';
import { buildGraph } from '../../graph/builder.js';
import { parseCondition } from '../../graph/filter/parse-condition.js';
import { resolveFilter } from '../../graph/filter/filter.js';
import { viewSpecOf } from '../../graph/filter/view.js';
import { AS_COLUMNS, PIECE_BYTES } from '../../protocol/view-pieces.js';
import { unpackServerMessage } from '../../protocol/unpack.js';
import { afterPatch } from '../support/edits.js';
import { watch } from '../support/peer.js';
import { serve } from '../support/server.js';
import { freshView } from '../support/views.js';

const FORMS = { columns: ['compact', { columns: true }], lists: ['compact'], plain: ['plain'] } as const;
const ALL = { filter_by_quality: false };
const watchAs = (form: string, { url }, filter = ALL) => watch(url, FORMS[form][0], filter, FORMS[form][1]);
const edgesOf = (peer) => [...peer.edges.values()];

const PARALLEL = {
  upsert_nodes: ['a', 'b'].map((metadata_id) => ({ metadata_id })),
  upsert_edges: [
    { source: 'a', target: 'b', edge_type: 'pays', edge_key: 'may', weight: 2, metadata: { sum: 10, note: 'rent' } },
    { source: 'a', target: 'b', edge_type: 'pays', edge_key: 'june', weight: 3, metadata: { sum: 20 } },
    { source: 'b', target: 'a' },
  ],
};

describe.each(Object.keys(FORMS))('as %s', (form) => {
  test('a node keeps every field, and gains none', async () => {
    const nodes = [
      { id: 3, metadata_id: 'bare', label: 'bare' },
      { id: 4, metadata_id: 'empty', label: '', quality_score: 0, metadata: { deep: [{ gone: null }, 2 ** 53, -0.1] } },
      {
        id: 2 ** 26 - 1,
        metadata_id: 'full',
        label: 'Ünï 😀',
        node_type: 'page',
        namespace: 'a.b',
        domain: 'd',
        quality_score: 0.7,
        authority_score: 1,
        modified_at: '2024-05-06T07:08:09.000Z',
      },
    ];
    const peer = await watchAs(
      form,
      await serve({ graph: { nodes, edges: [{ source: 3, target: 2 ** 26 - 1, weight: 0.1 }] } }),
    );
    expect(JSON.parse(JSON.stringify([...peer.nodes.values()]))).toEqual(nodes);
    expect(edgesOf(peer)).toEqual([{ source: 3, target: 2 ** 26 - 1, weight: 0.1 }]);
  });

  test('any metadata key is plain data', async () => {
    const text =
      '{"__proto__":{"hasOwnProperty":3},"constructor":1,"methods":{"constructor":12,"toJSON":40},"toJSON":2}';
    const server = await serve();
    const metadata = JSON.parse(text);
    await server.patch({
      upsert_nodes: [{ metadata_id: 'a', metadata }],
      upsert_edges: [{ source: 'a', target: 'a', metadata }],
    });
    const peer = await watchAs(form, server);
    expect(JSON.stringify([...peer.nodes.values()][0].metadata)).toBe(text);
    await peer.request({ type: 'select_attributes', nodes: Object.keys(metadata), edges: Object.keys(metadata) });
    expect([...peer.nodes.values(), ...edgesOf(peer)].map((item) => JSON.stringify(item.metadata))).toEqual([
      text,
      text,
    ]);
  });

  test('a node that changes is sent anew, also to a client that joins later', async () => {
    const server = await serve();
    await server.patch({ upsert_nodes: [{ metadata_id: 'a', label: 'old' }] });
    const early = await watchAs(form, server);
    await server.patch({ upsert_nodes: [{ metadata_id: 'a', label: 'new' }] });
    await early.until(() => early.nodes.get(early.ids[0]).label === 'new');
    expect((await watchAs(form, server, { ...ALL, max_nodes: 5 })).nodes).toEqual(early.nodes);
  });

  test("selected attributes are one connection's own", async () => {
    const server = await serve();
    await server.patch({
      upsert_nodes: [{ metadata_id: 'a', metadata: { age: 3, size: 4 } }],
      upsert_edges: [{ source: 'a', target: 'a', metadata: { since: 1990, note: 'x' } }],
    });
    const metadataOf = (peer) => [...peer.nodes.values(), ...edgesOf(peer)].map(({ metadata }) => metadata);
    const choosy = await watchAs(form, server);
    await choosy.request({ type: 'select_attributes', nodes: ['age', 'degree()'], edges: ['since'] });
    expect(metadataOf(choosy)).toEqual([{ age: 3, 'degree()': 2 }, { since: 1990 }]);
    expect(metadataOf(await watchAs(form, server))).toEqual([{ age: 3, size: 4 }, undefined]);
    await choosy.request({ type: 'select_attributes', nodes: null });
    expect(metadataOf(choosy)).toEqual([{ age: 3, size: 4 }, undefined]);
  });
});

test.each(['columns', 'lists'])('as %s, only a single large node makes a piece of over 128 KB', async (form) => {
  const sizeOf = (id) => (id === 20 ? 200_000 : id < 40 ? id * 2000 : 0);
  const nodes = Array.from({ length: 300 }, (_, id) => ({
    id,
    type: `${id}`.repeat(300),
    text: 'x'.repeat(sizeOf(id)),
  }));
  const edges = nodes.map(({ id }) => ({ source: id, target: (id * 7) % 300, note: 'y'.repeat(2000) }));
  const peer = await (await serve({ graph: { nodes, edges } })).open('compact');
  const tooLarge: number[] = [];
  peer.socket.on('message', (bytes: Buffer) => bytes.length > PIECE_BYTES && tooLarge.push(bytes.length));
  await peer.request({ type: 'select_attributes', nodes: null, edges: ['note'] });
  await peer.request({ type: 'subscribe_position_updates', data: FORMS[form][1] });
  expect(tooLarge.map((bytes) => Math.round(bytes / 10_000))).toEqual([20]);
  expect([...peer.nodes.values()].map((node) => node.metadata.text?.length ?? 0)).toEqual(
    nodes.map(({ id }) => sizeOf(id)),
  );
  expect(edgesOf(peer).map(({ target, metadata }) => [target, metadata.note.length])).toEqual(
    edges.map(({ target }) => [target, 2000]),
  );
});

describe('parallel edges', () => {
  test('each come with their key as columns, and with it at the end of their id in the plain dialect', async () => {
    const server = await serve();
    await server.patch(PARALLEL);
    const [columns, plain] = [await watchAs('columns', server), await watchAs('plain', server)];
    expect(edgesOf(columns).map(({ edge_key, weight }) => [edge_key, weight])).toEqual([
      ['may', 2],
      ['june', 3],
      [undefined, 1],
    ]);
    const [a, b] = plain.ids;
    expect([...plain.edges.keys()]).toEqual([`${a}-${b}-pays-may`, `${a}-${b}-pays-june`, `${b}-${a}`]);
  });

  test('are one edge as lists, whose weight follows each of them', async () => {
    const server = await serve();
    await server.patch(PARALLEL);
    const peer = await watchAs('lists', server);
    const weights = () =>
      edgesOf(peer)
        .filter(({ edge_type }) => edge_type)
        .map(({ weight }) => weight)
        .join();
    const edge = (edge_key, weight?) => [{ source: 'a', target: 'b', edge_type: 'pays', edge_key, weight }];
    expect(weights()).toBe('5');
    for (const [patch, expected] of [
      [{ upsert_edges: edge('june', 30) }, '32'],
      [{ upsert_edges: edge('july', 100) }, '132'],
      [{ remove_edges: edge('may') }, '130'],
      [{ remove_edges: edge('july') }, '30'],
      [{ remove_edges: edge('june') }, ''],
    ]) {
      const before = weights();
      await server.patch(patch);
      await peer.until(() => weights() !== before);
      expect(weights()).toBe(expected);
    }
  });
});

test("the manual's test vectors are what the server sends for the manual's graph", async () => {
  const manual = readFileSync('docs/protocol.md', 'utf8');
  const [graph, ...vectors] = [
    ...manual
      .split('### Test vectors for columns')[1]
      .split('\n#')[0]
      .matchAll(/```\w+\n(.*?)```/gs),
  ].map(([, text]) => text);
  const peer = await (await serve({ graph: JSON.parse(graph) })).open('compact');
  const sent: string[] = [];
  peer.socket.on(
    'message',
    (bytes: Buffer) => unpackServerMessage(bytes).type === 'view_columns' && sent.push(bytes.toString('hex')),
  );
  await peer.request({ type: 'subscribe_position_updates', data: { columns: true } });
  await peer.setFilter({ ...ALL, hidden_node_types: ['city'] });
  expect(sent).toEqual(vectors.map((text) => text.replace(/#.*|\s/g, '')));
});

test('a node that leaves the scope while its view is under way shows nothing that it has become', () => {
  const graph = buildGraph([{ metadata_id: 'a', domain: 'ours' }], []);
  const rule = { nodes: parseCondition({ domain: 'ours' }, 10) };
  const view = freshView(graph, viewSpecOf(resolveFilter({}, false), { rule }));
  const text = () => Buffer.from(AS_COLUMNS.writtenNodes(view.outline.nodes.slots, view, new Map()).bytes).toString();
  expect(text()).toContain('ours');
  afterPatch(graph, { upsert_nodes: [{ metadata_id: 'a', domain: 'theirs', label: 'theirs' }] });
  expect(text()).not.toContain('theirs');
});
