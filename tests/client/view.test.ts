import { connected, edges, logEvents, next, node, OPEN_FILTER } from './scripted-server.js';

const xsOf = (positions) => [...positions].filter((_, at) => at % 3 === 0);
const CHAIN = { nodes: [node(2), node(4), node(6)], edges: edges([0, 2, 4], [1, 4, 6, 1, 'uses']) };

test('edges leave before their nodes and enter after them, and kept nodes keep their positions', async () => {
  const { client, peer } = await connected(CHAIN);
  const log = logEvents(client);
  peer.part({ remove_edges: [0], remove_nodes: [2] });
  peer.part({ nodes: [node(1), node(4, { label: 'Renamed' }), node(5)] });
  peer.part({ edges: edges([1, 4, 6, 3, 'uses'], [2, 1, 5]) });
  peer.commit([10, 50]);
  await next(client, 'view');

  expect(log).toEqual([
    ['edgesLeave', ['2>4']],
    ['nodesLeave', [2]],
    ['nodesEnter', [1, 5]],
    ['nodesChange', [4]],
    ['edgesEnter', ['1>5']],
    ['edgesChange', ['4>6']],
  ]);
  expect([...client.ids]).toEqual([1, 4, 5, 6]);
  expect(xsOf(client.positions)).toEqual([10, 4, 50, 6]);
  expect([0, 1, 2, 6, 7].map((id) => client.indexOf(id))).toEqual([-1, 0, -1, 3, -1]);
  expect(client.nodes.get(4).label).toBe('Renamed');
  expect([...client.edges.values()]).toMatchObject([{ weight: 3, edge_type: 'uses' }, { edge_type: undefined }]);
});

test('a frame between two pieces still belongs to the old view', async () => {
  const { client, peer } = await connected(CHAIN);
  peer.part({ remove_edges: [0], remove_nodes: [2] });
  peer.frame([20, 40, 60]);
  await next(client, 'frame');
  expect([...client.ids]).toEqual([2, 4, 6]);
  peer.commit([]);
  await next(client, 'view');
  expect(xsOf(client.positions)).toEqual([40, 60]);
});

test('a placement may start in the pieces and end in the commit', async () => {
  const { client, peer } = await connected();
  const placement = Buffer.alloc(19);
  placement.writeFloatLE(2.5, 1);
  peer.part({ nodes: [node(1)], placement: placement.subarray(0, 4) });
  peer.send({ type: 'view_commit', reset: false, placement: placement.subarray(4), filter: OPEN_FILTER, data: {} });
  await next(client, 'view');
  expect([...client.positions]).toEqual([2.5, 0, 0]);
});

test('a commit with no pieces changes only the counts and the filter', async () => {
  const { client, peer } = await connected(CHAIN);
  const { ids, positions } = client;
  peer.commit([], { data: { total_nodes: 9 }, filter: { ...OPEN_FILTER, min_degree: 1 } });
  expect(await next(client, 'filter')).toMatchObject({ min_degree: 1 });
  expect(client.counts.total_nodes).toBe(9);
  expect(client.ids).toBe(ids);
  expect(client.positions).toBe(positions);
});

test('a reset reports only true differences, though the server numbers its edges anew', async () => {
  const { client, peer } = await connected(CHAIN);
  const [, kept] = client.edges.values();
  const log = logEvents(client);
  peer.part({ nodes: [node(4), node(6), node(8)], edges: edges([0, 4, 6, 1, 'uses'], [1, 4, 6]) });
  peer.commit([1, 2, 3], { reset: true });
  await next(client, 'view');
  expect(log.splice(0)).toEqual([
    ['edgesLeave', ['2>4']],
    ['nodesLeave', [2]],
    ['nodesEnter', [8]],
    ['edgesEnter', ['4>6']],
  ]);
  expect(xsOf(client.positions)).toEqual([1, 2, 3]);
  expect(client.edges.get(kept.id)).toBe(kept);

  peer.part({ remove_edges: [0] });
  peer.commit([]);
  expect(await next(client, 'edgesLeave')).toEqual([kept]);
});

test('the mask runs the tests on a single node, and leaves the view alone', async () => {
  const nodes = [
    node(1, { quality_score: 0.7, namespace: 'a.b/c', modified_at: new Date().toISOString() }),
    node(2, { quality_score: 0.69, authority_score: 0.9, namespace: 'a.bc', domain: 'x' }),
    node(3, { node_type: 'page', modified_at: '2001-01-01' }),
  ];
  const { client } = await connected({ nodes });
  const mask = (filter) => [...client.mask(filter && { ...client.filter, ...filter })];
  expect(mask(undefined)).toEqual([1, 1, 1]);
  expect([...client.mask({})]).toEqual([1, 0, 0]);
  expect(mask({ filter_by_quality: true, filter_by_authority: true, authority_threshold: 0.8 })).toEqual([1, 1, 0]);
  expect(mask({ filter_by_quality: true, filter_by_authority: true, filter_mode: 'AND' })).toEqual([1, 0, 0]);
  expect(mask({ hidden_namespaces: ['a.b'] })).toEqual([0, 1, 1]);
  expect(mask({ hidden_node_types: ['page'] })).toEqual([1, 1, 0]);
  expect(mask({ domains: ['x'], selected_node_ids: ['n3'] })).toEqual([0, 1, 1]);
  expect(mask({ max_age_days: 1 })).toEqual([1, 0, 0]);
  expect(mask({ enabled: false, max_age_days: 1 })).toEqual([1, 1, 1]);
  expect([[...client.ids], client.nodes.size]).toEqual([[1, 2, 3], 3]);
});

test('interpolation goes on from where the nodes were shown, and stops at the latest frame', async () => {
  const { client, peer } = await connected({ nodes: [node(0)] });
  const clock = jest.spyOn(performance, 'now').mockReturnValue(1000);
  const out = new Float32Array(3);
  const at = (now) => [client.interpolate(out, now), out[0]];
  try {
    expect(at(1000)).toEqual([false, 0]);
    peer.frame([100]);
    await next(client, 'frame');
    expect([at(990), at(1025), at(1050)]).toEqual([
      [true, 0],
      [true, 50],
      [false, 100],
    ]);

    clock.mockReturnValue(1025);
    peer.frame([250]);
    await next(client, 'frame');
    expect([at(1025), at(1050), at(9000)]).toEqual([
      [true, 50],
      [true, 150],
      [false, 250],
    ]);

    peer.part({ nodes: [node(1)] });
    peer.commit([7]);
    await next(client, 'view');
    expect(() => at(1030)).toThrow('room for 6');
    const wider = new Float32Array(6);
    expect([client.interpolate(wider, 1030), xsOf(wider)]).toEqual([false, [250, 7]]);
  } finally {
    clock.mockRestore();
  }
});

test('a metadata key called __proto__ stays a key', async () => {
  const text = '{"__proto__":{"admin":true},"list":[{"__proto__":1}]}';
  const { client } = await connected({ nodes: [node(1, { metadata: JSON.parse(text) })] });
  expect(JSON.stringify(client.nodes.get(1).metadata)).toBe(text);
  expect(client.nodes.get(1).metadata.admin).toBeUndefined();
});

test('a listener that throws is reported, and keeps no event from the others', async () => {
  const { client, peer } = await connected(CHAIN);
  const reports = jest.spyOn(globalThis, 'queueMicrotask').mockImplementation(() => {});
  const removed = jest.fn();
  client.on('frame', removed)();
  client.on('frame', () => {
    throw new Error('a bug in the app');
  });
  peer.frame([1, 2, 3]);
  await next(client, 'frame');
  const [report] = reports.mock.lastCall;
  reports.mockRestore();
  expect(report).toThrow('a bug in the app');
  expect(removed).not.toHaveBeenCalled();
  expect(client.state).toBe('open');
});
