import type { GraphPatch } from '../../graph/edit/edit.js';
import { seededRandom } from '../support/random.js';
import { contentsOf, labelsOf, type NewPlace } from './place.js';

const AWKWARD_METADATA = JSON.parse(`{
  "__proto__": {"admin": true}, "": null, "nested": [[1, 2.5, "3"], {"a": {}}, [], false],
  "big": 1e300, "whole": 9007199254740991, "text": "'}) DETACH DELETE n // \\u0000 \\ud83d\\ude00 \\ud800",
  "quality_score": "high", "constructor": 12, "toJSON": 40, "methods": {"constructor": 12, "toJSON": 40}
}`);

const named = (...keys: string[]) => keys.map((metadata_id) => ({ metadata_id }));

export function graphSuite(newPlace: NewPlace) {
  test('a new store holds an empty graph', async () => {
    const { graph, laidOut } = await (await newPlace()).load();
    expect({ ...contentsOf(graph), laidOut }).toEqual({ nodes: [], edges: [], nextId: 0, laidOut: false });
  });

  test('every field, and metadata of any shape, comes back whole', async () => {
    const place = await newPlace();
    const writer = await place.openWriter();
    const long = 'é'.repeat(4096);
    const full = { label: '', node_type: 'page', namespace: 'a.b', domain: "O'Neil", modified_at: '2026-01-02' };
    await writer.replace(
      [
        { id: 0, metadata_id: '__proto__', ...full, quality_score: 0.7, authority_score: 0, x: 0.1, y: -2, z: 1e-9 },
        { id: 7, metadata_id: long, quality_score: 1, x: 1, y: 2, metadata: AWKWARD_METADATA },
        { id: 2 ** 26 - 2, metadata_id: '12', metadata: {} },
      ],
      [
        { source: '__proto__', target: long },
        { source: '__proto__', target: long, edge_type: '', weight: 0 },
        { source: '__proto__', target: long, edge_type: long, weight: -1.5, metadata: AWKWARD_METADATA },
        { source: '12', target: '12', edge_type: '`EDGE`', metadata: {} },
      ],
    );
    expect(writer.graph.edges.count).toBe(4);
    expect(contentsOf((await place.load()).graph)).toEqual(contentsOf(writer.graph));
  });

  test('after each of many random changes, the store holds what memory holds', async () => {
    const place = await newPlace();
    const writer = await place.openWriter();
    const reader = await place.open();
    const random = seededRandom(4);
    const pick = <Item>(items: Item[]) => items[Math.floor(random() * items.length)];
    const some = <Item>(items: Item[], share: number) => items.filter(() => random() < share);
    const keys = [...'abcdefghijkl'];
    const attributes = () => ({
      label: pick([undefined, 'one', 'two']),
      quality_score: pick([undefined, 0.25, 1]),
      metadata: pick([undefined, { n: random() }, { authority_score: '0.5' }]),
      ...pick([{}, { x: random(), y: 2, z: 3 }]),
    });
    for (let step = 0; step < 60; step++) {
      const { nodes } = writer.graph;
      const keyOf = (id: number) => nodes.key[nodes.slotOfId(id)];
      const present = Array.from(writer.graph.nodeRecords(), (node) => node.metadata_id);
      const remove_nodes = some(present, 0.1);
      const upsert_nodes = some(keys, 0.3).map((metadata_id) => ({ metadata_id, ...attributes() }));
      const ends = [...present.filter((key) => !remove_nodes.includes(key)), ...upsert_nodes.map((n) => n.metadata_id)];
      const patch: GraphPatch = {
        remove_edges: some([...writer.graph.edgeRecords()], 0.15).map(({ source, target, edge_type }) => {
          return { source: keyOf(source), target: keyOf(target), edge_type };
        }),
        remove_nodes,
        upsert_nodes,
        upsert_edges: ends.map((source) => {
          const [edge_type, weight] = [pick([undefined, 'cites']), pick([undefined, 2, random()])];
          return { source, target: pick(ends.slice(0, 4)), edge_type, weight };
        }),
      };
      // A replacement also takes fields away, which a patch does not.
      if (step % 10 === 9) await writer.replace(named(...present), [{ source: present[0], target: present[1] }]);
      else await writer.patch(patch);
      expect(contentsOf((await reader.loadGraph()).graph)).toEqual(contentsOf(writer.graph));
    }
  });

  test('a change of more items than one slice holds is stored whole', async () => {
    const place = await newPlace();
    const writer = await place.openWriter();
    const nodes = Array.from({ length: 5500 }, (_, at) => ({ metadata_id: `n${at}`, label: `node ${at}` }));
    const spokes = nodes.map(({ metadata_id }, weight) => ({ source: 'n0', target: metadata_id, weight }));
    await writer.replace(nodes, spokes);
    await writer.replace(named(...nodes.slice(0, 2500).map((node) => node.metadata_id)), spokes.slice(100, 2500));
    expect(writer.graph.edges.count).toBe(2400);
    expect(contentsOf((await place.load()).graph)).toEqual(contentsOf(writer.graph));
  });

  test('the id of a removed node is not given again, even after a restart', async () => {
    const place = await newPlace();
    const first = await place.openWriter();
    await first.replace(named('a', 'b'));
    await first.patch({ remove_nodes: ['b'] });
    await first.close();
    const second = await place.openWriter();
    await second.patch({ upsert_nodes: named('b') });
    expect(Array.from((await place.load()).graph.nodeRecords(), (node) => node.id)).toEqual([1, 3]);
  });

  test('past the highest id, free ids are given in turn, across restarts too', async () => {
    const place = await newPlace();
    const first = await place.openWriter();
    await first.replace(named('2', String(2 ** 26 - 1)));
    await first.patch({
      upsert_edges: [{ source: 'a', target: 'b' }],
      upsert_nodes: [{ metadata_id: '2', label: 'Two' }],
    });
    await first.patch({ remove_nodes: ['a'] });
    await first.close();
    const second = await place.openWriter();
    await second.patch({ upsert_nodes: named('c') });
    const { graph } = await place.load();
    expect(Array.from(graph.nodeRecords(), (node) => node.id)).toEqual([2, 3, 4, 2 ** 26 - 1]);
    expect(contentsOf(graph)).toEqual(contentsOf(second.graph));
  });

  test('an undirected graph stays so, and its parallel edges keep their keys and their order', async () => {
    const place = await newPlace();
    const first = await place.openWriter();
    const parallel = ['z', '__proto__', 'm'].map((edge_key, weight) => ({
      source: 'a',
      target: 'b',
      edge_key,
      weight,
    }));
    await first.replace(named('a', 'b', 'c'), [...parallel, { source: 'c', target: 'a' }], false);
    await first.patch({
      remove_edges: [{ source: 'b', target: 'a', edge_key: 'm' }],
      upsert_edges: [{ source: 'b', target: 'c', edge_key: 1 }],
    });
    await first.close();
    const second = await place.openWriter();
    await second.patch({
      upsert_edges: [
        { source: 'b', target: 'a', weight: 7 },
        { source: 'a', target: 'c', weight: 8 },
      ],
    });
    const { graph } = await place.load();
    expect(graph.directed).toBe(false);
    expect(contentsOf(graph).edges.map((edge) => Object.values(JSON.parse(edge)).join(' '))).toEqual([
      '1 2 __proto__ 1',
      '1 2 z 7',
      '2 3 1',
      '3 1 8',
    ]);
    await second.replace(named('a', 'b', 'c'), [
      { source: 'a', target: 'c' },
      { source: 'c', target: 'a' },
    ]);
    expect(contentsOf((await place.load()).graph)).toEqual(contentsOf(second.graph));
    expect((await place.load()).graph.directed).toBe(true);
  });

  test('the first of some parallel edges that run both ways is the same after a restart', async () => {
    const place = await newPlace();
    const first = await place.openWriter();
    const edges = [
      { source: 'b', target: 'a', edge_key: 'old' },
      { source: 'a', target: 'b', edge_key: 'new' },
    ];
    await first.replace(named('a', 'b'), edges, false);
    expect(Array.from((await place.load()).graph.edgeRecords(), (edge) => edge.edge_key)).toEqual(['old', 'new']);
  });

  test('that a layout was cut short is kept until it is saved at rest', async () => {
    const place = await newPlace();
    const writer = await place.openWriter();
    await writer.replace(named('a'));
    for (const unfolding of [true, false]) {
      await writer.savePositions({
        ids: Uint32Array.of(1),
        positions: Float32Array.of(1, 2, 3),
        laidOut: true,
        unfolding,
      });
      expect(await place.load()).toMatchObject({ laidOut: true, unfolding });
    }
  });

  test('saved positions come back, and outlive an upsert that has none', async () => {
    const place = await newPlace();
    const writer = await place.openWriter();
    await writer.replace(named('a', 'b', 'c'));
    const positions = Float32Array.of(0.1, 2, 3, 4, 5, 6, NaN, 0, 0, 7, 7, 7);
    await writer.savePositions({ ids: Uint32Array.of(1, 2, 3, 4), positions, laidOut: true });
    await writer.patch({
      upsert_nodes: [{ metadata_id: 'a', label: 'A' }, { metadata_id: 'b', x: 9, y: 9, z: 9 }, { metadata_id: 'd' }],
    });
    const { graph, laidOut } = await place.load();
    expect(laidOut).toBe(true);
    expect([...graph.nodeRecords()]).toEqual([
      { id: 1, metadata_id: 'a', label: 'A', x: Math.fround(0.1), y: 2, z: 3 },
      { id: 2, metadata_id: 'b', x: 9, y: 9, z: 9 },
      { id: 3, metadata_id: 'c' },
      { id: 4, metadata_id: 'd' },
    ]);
  });

  test("an import that places every node makes the positions no longer the layout's", async () => {
    const place = await newPlace();
    const writer = await place.openWriter();
    await writer.replace(named('a'));
    await writer.savePositions({ ids: Uint32Array.of(1), positions: Float32Array.of(1, 2, 3), laidOut: true });
    await writer.replace(named('a', 'b').map((node) => ({ ...node, x: 5, y: 5 })));
    const { graph, laidOut } = await place.load();
    expect(laidOut).toBe(false);
    expect(contentsOf(graph)).toEqual(contentsOf(writer.graph));
  });

  test('a load beside a busy writer never sees half a change', async () => {
    const place = await newPlace();
    const [writer, reader] = [await place.openWriter(), await place.open()];
    const stamped = (label: string) => Array.from({ length: 300 }, (_, at) => ({ metadata_id: `n${at}`, label }));
    await writer.replace(stamped('start'));
    let isWriting = true;
    const writing = (async () => {
      for (let round = 0; round < 15; round++) await writer.replace(stamped(String(round)));
    })().finally(() => (isWriting = false));
    while (isWriting) expect(labelsOf((await reader.loadGraph()).graph).size).toBe(1);
    await writing;
  });

  test('a closed store refuses, and a store that has not claimed the graph cannot write it', async () => {
    const place = await newPlace();
    const writer = await place.openWriter();
    const change = writer.plan({ upsert_nodes: named('a') });
    await expect((await place.open()).applyChange(change)).rejects.toMatchObject({ code: 'read_only' });
    await writer.close();
    await expect(writer.applyChange(change)).rejects.toMatchObject({ code: 'unavailable' });
    await expect(writer.loadFilter('a')).rejects.toMatchObject({ code: 'unavailable' });
    expect((await place.load()).graph.nodes.count).toBe(0);
  });
}
