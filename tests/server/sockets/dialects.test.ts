import { pack } from 'msgpackr';
import { PIECE_BYTES } from '../../../protocol/view-pieces.js';
import { eventually } from '../../support/cleanup.js';
import { chain, CHAIN_PRECISION } from '../../support/graphs.js';
import { DIALECTS, records } from '../../support/peer.js';
import { serve } from '../../support/server.js';

const pair = {
  nodes: [
    { id: 7, metadata_id: 'a', label: 'A', type: 'Class', quality_score: 0.9, x: 1, y: 2, z: 3, colour: 'red' },
    { id: 9, metadata_id: 'b', x: 4, y: 5, z: 6 },
  ],
  edges: [{ source: 'a', target: 'b', type: 'USES', weight: 2 }],
};

describe('the plain dialect', () => {
  test('greets, and sends the view and a frame unasked, laid out as the frontend expects', async () => {
    const peer = await (await serve({ graph: pair })).open('plain');
    const [frame] = (await peer.until(() => peer.frames.length > 0 && peer.frames)) || [];
    const still = { vx: 0, vy: 0, vz: 0 };
    expect(peer.messages).toEqual([
      { type: 'connection_established', timestamp: expect.any(Number) },
      {
        type: 'initialGraphLoad',
        nodes: [
          {
            id: 7,
            metadata_id: 'a',
            label: 'A',
            node_type: 'Class',
            quality_score: 0.9,
            metadata: { colour: 'red' },
            x: 1,
            y: 2,
            z: 3,
            ...still,
          },
          { id: 9, metadata_id: 'b', label: 'b', x: 4, y: 5, z: 6, ...still },
        ],
        edges: [{ id: '7-9-USES', source_id: 7, target_id: 9, weight: 2, edge_type: 'USES' }],
        timestamp: expect.any(Number),
      },
    ]);
    const tail = Buffer.from(`0000807fffffffff${'00'.repeat(12)}`, 'hex');
    expect(frame).toEqual(Buffer.concat([Buffer.of(3), records([[7, 1, 2, 3]]), tail, records([[9, 4, 5, 6]]), tail]));
  });

  test('accepts receipts silently, and refuses other binary messages', async () => {
    const peer = await (await serve({ graph: pair })).watch('plain');
    peer.send(Buffer.alloc(26, 0x34));
    await peer.sync();
    expect(peer.messages.filter(({ type }) => type === 'error')).toEqual([]);
    peer.send(Buffer.alloc(27, 0x34));
    expect((await peer.next('error')).code).toBe('invalid_message');
  });

  test('sends a view of many megabytes as one message, whatever its text', async () => {
    const graph = chain(20_000);
    for (const node of graph.nodes) node.label = `"é😀\\ ${node.id}`;
    const peer = await (await serve({ graph })).watch('plain', { enabled: false });
    expect([peer.nodes.size, peer.edges.size]).toEqual([20_000, 19_999]);
    expect(peer.nodes.get(12_345).label).toBe('"é😀\\ 12345');
  });
});

describe('the compact dialect', () => {
  test('sends nothing of the graph before the subscription, and takes MessagePack', async () => {
    const peer = await (await serve({ graph: pair })).open('compact');
    expect(peer.socket.protocol).toBe('sievecast.v1');
    await peer.setFilter({});
    await peer.sync();
    expect(peer.messages.map(({ type }) => type)).toEqual(['filter_update_success', 'pong']);
    peer.send(pack({ type: 'subscribe_position_updates' }));
    expect((await peer.next('subscription_confirmed')).interval).toBe(50);
    expect([...peer.positions]).toEqual([[7, [1, 2, 3]]]);
  });

  test('sends only what enters or leaves', async () => {
    const peer = await (await serve({ graph: chain(100) })).watch('compact', { quality_threshold: 0.5 });
    peer.messages.length = 0;
    await peer.setFilter({ quality_threshold: 0.49 });
    await peer.setFilter({ quality_threshold: 0.5 });
    expect(peer.messages.filter(({ type }) => type === 'view_part')).toMatchObject([
      { nodes: [{ id: 49 }] },
      { edges: { source: [49], target: [50] } },
      { remove_edges: [expect.any(Number)] },
      { remove_nodes: [49] },
    ]);
  });

  test('sends a large view in bounded pieces, also where nodes are large', async () => {
    const graph = chain(20_000);
    for (const node of graph.nodes.slice(0, 600)) Object.assign(node, { text: 'x'.repeat(5000) });
    const peer = await (await serve({ graph })).open('compact');
    let longest = 0;
    peer.socket.on('message', (data: Buffer) => (longest = Math.max(longest, data.length)));
    await peer.setFilter({ enabled: false });
    await peer.request({ type: 'subscribe_position_updates' });
    const { x, y, z } = graph.nodes[19_999];
    expect(peer.positions.get(20_000)).toEqual([x, y, z]);
    expect(longest).toBeLessThan(PIECE_BYTES + 1024);
  });
});

describe.each(DIALECTS)('in the %s dialect', (dialect) => {
  test('a bad filter names its field, and leaves the connection and the old filter', async () => {
    const peer = await (await serve({ graph: chain(10) })).watch(dialect, { max_nodes: 2 });
    expect(await peer.setFilter({ max_nodes: 5, quality_threshold: 7 })).toMatchObject({
      type: 'error',
      code: 'invalid_filter',
      field: 'quality_threshold',
    });
    peer.nodes.set(99, {});
    peer.send({ type: 'request_full_snapshot' });
    await peer.sync();
    expect(peer.ids).toEqual([9, 10]);
  });

  test('both pings are answered', async () => {
    const peer = await (await serve({ graph: pair })).open(dialect);
    peer.send('ping');
    await peer.next('bare pong');
    expect(await peer.request({ type: 'ping', timestamp: 12 })).toMatchObject({ type: 'pong', timestamp: 12 });
  });

  test('a node that moved while hidden comes back where it now is', async () => {
    const server = await serve({ graph: chain(10) });
    const [peer, witness] = [await server.watch(dialect), await server.watch()];
    await peer.setFilter({ max_nodes: 1 });
    (await server.publisher()).send(records([[1, 10, 20, 30]]));
    await witness.untilAt(1, [10, 20, 30], CHAIN_PRECISION);
    await peer.setFilter({ enabled: false });
    peer.positions.get(1)!.forEach((value, axis) => expect(value).toBeCloseTo((axis + 1) * 10, 1));
  });

  test('the layout unfolds a graph and comes to a stop, and filtering moves nothing', async () => {
    const { nodes, edges } = chain(30);
    const server = await serve({
      graph: { nodes: nodes.map(({ x: _x, y: _y, z: _z, ...node }) => node), edges },
      layout: 'auto',
      rate: 200,
    });
    const peer = await server.watch(dialect);
    const first = new Map(peer.positions);
    await eventually(() => expect(server.engine.live.positionStore.unfolding).toBe(false));
    await peer.sync();
    const settled = new Map(peer.positions);
    expect(settled).not.toEqual(first);
    const exact = async () => (await server.watch('plain')).positions;
    const before = await exact();
    await peer.setFilter({ max_nodes: 3 });
    await peer.setFilter({ enabled: false });
    expect(await exact()).toEqual(before);
    // A compact view is quantised anew, within the protocol's bound.
    const axes = [0, 1, 2].map((axis) => [...before.values()].map((position) => position[axis]));
    const side = Math.max(...axes.map((values) => Math.max(...values) - Math.min(...values)));
    const errors = [...before].flatMap(([id, at]) =>
      at.map((value, axis) => Math.abs(peer.positions.get(id)[axis] - value)),
    );
    expect(Math.max(...errors)).toBeLessThanOrEqual(dialect === 'plain' ? 0 : side / 30_000);
  });
});
